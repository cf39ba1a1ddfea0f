"""The example benches: config/ in a checkout, a folder of this package in a wheel."""

from pathlib import Path

from benchd.config.problems import suggest
from benchd.errors import InputError

STARTER = "starter"


def example_names() -> list[str]:
    return sorted(path.stem for path in _folder().glob("*.toml"))


def example_path(name: str) -> Path:
    stem, names = name.removesuffix(".toml"), example_names()
    if stem not in names:
        raise InputError(f"there is no example named {name!r}; {suggest(stem, names)}")
    return _folder() / f"{stem}.toml"


def _folder() -> Path:
    here = Path(__file__).resolve().parent
    shipped = here / "benches"
    return shipped if shipped.is_dir() else here.parent.parent / "config"
