import pytest

from benchd.config.examples import example_path
from tests.run.rehearsing import CYCLING, rehearse, table

KEEN = '[simulation.operator]\nacknowledges = true\ndelay = "2 min"\n'
PLC = CYCLING.replace("9000 cycles", "3000 cycles").replace("2000 cycles", "500 cycles")
VALVES = (
    example_path("valve-actuator")
    .read_text(encoding="utf-8")
    .replace("groups.actuator", "groups.a")
    .replace('"240 cycles"', '"60 cycles"')
    .replace('"100 cycles"', '"10 cycles"')
)


@pytest.mark.parametrize("text", [PLC, VALVES], ids=["plc", "sequencer"])
async def test_a_jam_stops_all_until_the_operator_has_found_the_unit(tmp_path, text):
    jam = table("failures", slot="a/2", at="20 cycles", symptom="jam", mode="Seized")
    run = await rehearse(tmp_path, text.replace("units = 1", "units = 3") + KEEN + jam)
    (trip,), (failure,) = run.events("interlock"), run.events("failure")
    assert (trip.interlock.partition(".")[2], failure.slot) == ("missed", "a/2")
    assert run.when("failure")[0] >= run.when("interlock")[0] + 120
    assert [each.mode for each in run.events("classification")] == ["Seized"]
    assert (run.status.verdict, run.result.failures) == ("pass", 1)
    assert run.result.exposure <= sum(run.simulation.truth(f"a/{n}").cycles for n in (1, 2, 3))
