import math

import pytest

from benchd import reliability as r


@pytest.mark.parametrize(
    ("model", "arguments", "published"),
    [
        (r.doubling_factor, (25, 95, 10), 128),
        (r.doubling_factor, (60, 80, 10), 4),
        (r.arrhenius_factor, (55, 125, 0.7), 77.645),
        (r.eyring_factor, (55, 125, 8000), 88.193),
        (r.power_factor, (1500, 3000, 3), 8),
        (r.peck_factor, (30, 85, 0.79, 50, 85, 3), 510.76),
        (r.coffin_manson_factor, (60, 165, 2), 7.5625),
        (r.time_compression, (8,), 3),
        (r.event_compression, (371_079, 11.42), 32_493.8),
    ],
)
def test_each_model_gives_its_check_value(model, arguments, published):
    assert model(*arguments) == pytest.approx(published, rel=1e-5)


def test_the_car_electronics_life_compresses_to_the_published_holds():
    assert 6000 / r.doubling_factor(60, 80, 10) == 2 * 750
    assert 143_016 / r.doubling_factor(25, 95, 10) == pytest.approx(1117.3, abs=0.05)


@pytest.mark.parametrize(
    ("model", "constant"),
    [(r.doubling_factor, 10), (r.arrhenius_factor, 0.7), (r.eyring_factor, 8000)],
)
def test_a_test_milder_than_use_earns_less(model, constant):
    assert model(40, 40, constant) == 1
    assert model(40, -20, constant) == pytest.approx(1 / model(-20, 40, constant))
    assert model(40, -20, constant) < 1


def test_no_load_earns_nothing():
    assert r.power_factor(10, 0, 3) == 0


@pytest.mark.parametrize(
    ("model", "arguments", "cause"),
    [
        (r.doubling_factor, (25, 95, 0), "step"),
        (r.doubling_factor, (25, math.nan, 10), "temperature"),
        (r.doubling_factor, (25, 95, 1e-3), "too large"),
        (r.arrhenius_factor, (-273.15, 95, 0.7), "temperature"),
        (r.arrhenius_factor, (25, 95, math.nan), "activation energy"),
        (r.arrhenius_factor, (25, 95, 700), "too large"),
        (r.power_factor, (0, 5, 2), "in use"),
        (r.power_factor, (5, -5, 2.5), "in test"),
        (r.power_factor, (5, 0, -1), "too large"),
        (r.peck_factor, (30, 85, 0.79, 50, 185, 3), "humidity"),
        (r.time_compression, (25,), "hours of use"),
        (r.event_compression, (100, 0), "cycles an hour"),
    ],
)
def test_a_bad_argument_is_named(model, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        model(*arguments)
