import pytest

from benchd.config.examples import example_path
from benchd.config.load import load_bench
from benchd.errors import InputError


@pytest.fixture
def load(tmp_path):
    """Load an example (without its simulation) or a text, after replacements and additions."""

    def load(base, *changes, add=""):
        text = base if "\n" in base else example_path(base).read_text(encoding="utf-8")
        text = text.partition("\n[simulation")[0].partition("\n[[simulation")[0]
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        path = tmp_path / "bench.toml"
        path.write_text(f"{text}\n{add}", encoding="utf-8")
        return load_bench(path)

    return load


@pytest.fixture
def errors(load, tmp_path):
    """The lines of the refusal, each starting with its line number."""

    def errors(*args, **kwargs):
        with pytest.raises(InputError) as refusal:
            load(*args, **kwargs)
        return str(refusal.value).replace(f"{tmp_path / 'bench.toml'}:", "").splitlines()

    return errors
