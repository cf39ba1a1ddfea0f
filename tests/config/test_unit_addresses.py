import pytest

from benchd.config.load import load_bench
from benchd.errors import InputError

UDS = 'driver = "uds-selftest"\nroutine = 1\npass_values = [0]'


def load(tmp_path, tester, group):
    path = tmp_path / "bench.toml"
    path.write_text(
        f'[bench]\nname = "b"\n[instruments.dut]\nat = "tcp://127.0.0.1:9"\n{tester}\n'
        f'[groups.main]\n{group}\n[[phases]]\nname = "soak"\nhold = "10 h"\n'
        '[[requirements]]\nname = "life"\nmtbf = "5 h"\nconfidence = "90 %"\n'
    )
    return load_bench(path)


def test_the_usual_can_identifiers_serve_eight_units(tmp_path):
    assert len(list(load(tmp_path, UDS, "units = 8").plan.slots())) == 8


@pytest.mark.parametrize(
    ("tester", "group", "words"),
    [
        (UDS, "units = 9", "units.*cannot ask main/9.*0x7E8 would carry both"),
        (f"{UDS}\nresponse_id = 0x7FE", "units = 3", "main/3.*0x800 is too large"),
        (UDS, 'units = 1\naddresses = ["A"]', "addresses.*'A' is no address"),
        ('driver = "serial-selftest"', 'units = 1\naddresses = ["a b"]', "'a b' is no address"),
    ],
)
def test_a_unit_that_cannot_be_asked_is_refused(tmp_path, tester, group, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, tester, group)
