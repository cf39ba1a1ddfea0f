import pytest

from benchd.instruments.registry import driver_names, find_driver
from benchd.instruments.testing import check_conformance


@pytest.mark.parametrize("name", driver_names())
def test_every_driver_conforms(name):
    check_conformance(find_driver(name))


@pytest.mark.parametrize(
    "name", [n for n in driver_names() if "framing" in find_driver(n).settings_type.model_fields]
)
@pytest.mark.parametrize("framing", ["rtu", "tcp"])
def test_every_modbus_driver_conforms_in_both_framings(name, framing):
    driver = find_driver(name)
    check_conformance(driver, **{**driver.example, "framing": framing})
