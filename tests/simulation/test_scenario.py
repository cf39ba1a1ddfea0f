import pytest

from benchd.config.load import load_bench
from benchd.errors import InputError
from tests.simulation.benches import OVEN, PRESS, table, write

WRONG = {
    "did you mean 'a/1'": table("failures", slot="a/11", at="1 h"),
    "counts no cycles": table("failures", slot="a/1", at="5 cycles"),
    "a time or a number of cycles": table("failures", slot="a/1", at=5),
    "cannot show this": table("failures", slot="a/1", at="1 h", symptom="end_position"),
    "no group is named 'b'": table("lives", scale="1 h", groups=["b"]),
    "more than zero": table("lives", scale="0 h"),
    "needs `instrument`": table("faults", kind="silent", at="1 h"),
    "takes no `duration`": table("faults", kind="counter_reset", at="1 h", duration="1 h"),
    "needs a cycler": table("faults", kind="low_pressure", at="1 h"),
    "did you mean 'chamber'": table("faults", kind="alarm", at="1 h", instrument="chambre"),
    "wrong kind": table("faults", kind="offset", at="1 h", channel="supply.voltage", value="1 A"),
    "a note needs": table("actions", do="note", at="1 h"),
    "`operating`, `destruct` or both": table("limits", stress="supply.voltage"),
    "did you mean 'supply.voltage'": table("limits", stress="supply.volts", operating="9 V"),
    'direction = "down"': table("limits", stress="supply.voltage", operating="9 V", destruct="8 V"),
    "no slot is named 'a/4'": table(
        "limits", stress="supply.voltage", destruct="9 V", slots=["a/4"]
    ),
    "it can show self_test": table("failures", slot="a/1", at="1 h", symptom="jam"),
    "no wear is named 'gap'": table("wear", name="gap", rate="1 µm"),
    "go together": table("wear", name="gap", rate="1 µm", run_in="5 µm"),
    "following itself": '[simulation.channels."supply.current"]\nfollows = "supply.current"',
    "unit is needed": '[simulation.channels."supply.current"]\nvalue = 3',
    "rate is needed": '[simulation.chamber]\nrate = "3 K"',
}


@pytest.mark.parametrize("cause", WRONG)
def test_a_scenario_that_does_not_fit_is_refused_with_the_cause(tmp_path, cause):
    with pytest.raises(InputError, match=cause):
        load_bench(write(tmp_path, OVEN + WRONG[cause]))


def test_a_limit_failure_names_one_of_the_units_own_channels(tmp_path):
    failure = table("failures", slot="a/1", at="1 h", symptom="limit", channel="plc.oil")
    with pytest.raises(InputError, match="no limited channel"):
        load_bench(write(tmp_path, PRESS + failure))
