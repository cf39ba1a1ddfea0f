from tests.run.rehearsing import CYCLING, rehearse, table


async def test_a_unit_that_jams_again_within_a_scan_of_its_repair_fails_again(tmp_path):
    jam = table("failures", slot="a/1", at="10 min", symptom="end_position")
    text = CYCLING.replace("2000 cycles", "200 cycles") + 2 * jam
    run = await rehearse(tmp_path, text, hours=2)
    assert [each.found_by for each in run.events("failure")] == ["end_position"] * 2
    assert run.events("interlock") == []
