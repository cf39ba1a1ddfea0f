import pytest

RISE = 'from = "60 °C", by = "10 K", to = "130 °C", back_off = "25 °C"'
MTBF = '[[requirements]]\nmtbf = "100 h"\nconfidence = "90 %"\n'
AIM = '{ limit = "hot", margin = "10 K" }'


def test_a_search_ends_exactly_at_its_ceiling_and_earns_nothing(load):
    plan = load("halt", ('to = "130 °C"', 'to = "85 °C"')).plan
    cold, hot = plan.blocks[:2]
    assert (hot.search.levels, hot.search.direction) == ((60, 70, 80, 85), "up")
    assert (cold.search.levels[-2:], cold.search.direction) == ((-60, -70), "down")
    levels = [phase.settings["chamber.temperature"] for phase in hot.phases]
    assert levels == [60, 25, 70, 25, 80, 25, 85, 25]
    assert not any(phase.counts for block in plan.blocks for phase in block.phases)


def test_a_margin_is_taken_towards_the_mild_side(load):
    cold, hot = (phase.aims[0].choices[0] for phase in load("halt").plan.blocks[2].phases)
    assert (cold.limit, cold.level, cold.band.low, cold.band.high) == (0, 10, 8, 12)
    assert (hot.limit, hot.level) == (60, 50)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ('to = "130 °C"', 'to = "150 °C"', "step: chamber.temperature would be 150 °C, past the"),
        ('to = "130 °C"', 'to = "60 °C"', "step.to: is the same as `from`"),
        (RISE, RISE.replace('"10 K"', '"0.1 K"'), "step.by: gives over 100 steps"),
        (RISE, RISE.replace('"10 K"', '"-10 K"'), "step.by: must be more than zero"),
        (RISE, RISE.replace('"25 °C"', '"70 °C"'), "step.back_off: is harsher"),
        ('name = "hot"', 'name = "hot"\ncounts = true', "counts: step stress finds margins"),
        ('name = "hot"', 'name = "hot"\nrepeat = 2', "repeat: does not go with `step`"),
        (AIM, AIM.replace("hot", "hott"), "did you mean 'hot'?"),
        (AIM, AIM.replace("hot", "vibration"), "choose from cold, hot"),
        (AIM, '{ limit = "hot" }', "margin: missing"),
        ('margin = "5 grms"', 'margin = "15 grms"', "margin: is too wide"),
        ("[[interlocks]]", f"{MTBF}[[interlocks]]", "proves no MTBF"),
        ('name = "halt"', 'name = "halt"\nscreen = true', "cannot be a screen"),
        ("units = 6", "units = 6\nself_test = false", "nothing watches prototypes/1"),
    ],
)
def test_a_slip_in_step_stress_gets_one_message(errors, old, new, told):
    [line] = errors("halt", (old, new))
    assert told in line


def test_a_screen_has_no_requirement(errors):
    [line] = errors("burn-in", add=MTBF)
    assert "a screen passes or fails each unit" in line


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("units = 6", "units = 1", "has one unit"),
        ('wear = "bore"', 'wear = "bor"', "did you mean 'bore'?"),
        ('unit = "µm"', "", "unit: missing"),
        ('limit = "225 µm"', 'limit = "225 V"', "limit:"),
        ('life = "15000 h"', 'life = "15000 cycles"', "is followed in hours"),
        ('life = "15000 h"', 'life = "15000 h"\nstop = "early"', "stop: unknown key"),
        ('unit = "µm"', 'channel = "stand.load"', "6 units need a channel each"),
        ('hold = "1500 h"', 'hold = "1500 h"\ncounts = false', "no counted phase earns any"),
    ],
)
def test_a_slip_in_wear_gets_one_message(errors, old, new, told):
    [line] = errors("liner-wear", (old, new))
    assert told in line


def test_a_wear_channel_is_a_limit_of_its_unit(load):
    wear = """
        [groups.spare]
        units = 1
        [[wear]]
        groups = "spare"
        channel = "stand.load"
        limit = "1 bar"
        falling = true
    """
    plan = load("liner-wear", ('name = "bore"', 'name = "bore"\ngroups = "liners"'), add=wear).plan
    [limit] = plan.groups[1].slots[0].limits
    assert (limit.channel, limit.low, limit.high) == ("stand.load", 1, None)
