"""[service] and [[requirements]]: what is to be proven, and in what it is counted."""

from dataclasses import dataclass
from typing import Literal

from benchd.config.acceleration import share_of_time
from benchd.config.plan import Basis, Requirement
from benchd.config.table import Table
from benchd.config.values import distinct, flag, label, one_of, positive, whole
from benchd.quantities import HOUR, YEAR, convert, split_quantity, unit_size

MOST_REQUIREMENTS = 20
MOST_FAILURES = 1000
_STOPS: tuple[Literal["fixed", "failures", "early"], ...] = ("fixed", "failures", "early")


@dataclass(frozen=True, slots=True)
class Service:
    """How the product is used. With `cycles_an_hour`, time in use is proven by cycles."""

    cycles_an_hour: float | None
    hours_a_year: float

    def measure(self, unit: str) -> tuple[Basis, float]:
        """What a target in `unit` is counted in, and how many of those make one."""
        if unit == "cycles":
            return "cycles", 1.0
        hours = self.hours_a_year if unit == "years" else 1.0
        return ("cycles", hours * self.cycles_an_hour) if self.cycles_an_hour else ("hours", hours)


def read_service(root: Table, *, compressed: bool) -> Service:
    table = root.table("service")
    table.allow("cycles hours")
    share = table.get("hours", share_of_time, 1.0)
    if compressed and share < 1:
        table.error("hours", "time compression already allows for the idle hours; remove one")
    return Service(table.get("cycles", _cycles_an_hour, None), _tidy(share * YEAR / HOUR))


def read_requirements(
    root: Table, service: Service, groups: list[str], classes: tuple[str, ...] | None
) -> list[tuple[Table, Requirement]]:
    """`classes` is None where the bench's own list was refused."""
    found = []
    names: set[str] = set()
    for table in root.tables("requirements", MOST_REQUIREMENTS):
        table.allow("name mtbf confidence stop keep_risk failures good classes groups")
        name = table.get("name", label, "mtbf")
        if name in names:
            table.error("name", f"two requirements are named {name!r}; give each its own name")
        names.add(name)
        target, unit = table.need("mtbf", _target, '"10000 h"') or (None, "h")
        basis, scale = service.measure(unit)
        stop = table.get("stop", one_of(_STOPS), None if "stop" in table else "fixed")
        requirement = Requirement(
            name=name,
            groups=table.get("groups", distinct(one_of(groups), 100), tuple(groups)),
            target=target or 1.0,
            unit=unit,
            basis=basis,
            scale=scale,
            confidence=table.need("confidence", _confidence, '"90 %"') or 0.9,
            stop=stop or "fixed",
            keep_risk=table.get("keep_risk", flag, False),
            failures=table.get("failures", whole(1, MOST_FAILURES), None),
            good=_read_good(table, service, target, unit),
            classes=_read_classes(table, classes),
        )
        if stop:
            _check_rule(table, requirement)
        if target:
            found.append((table, requirement))
    return found


def _check_rule(table: Table, requirement: Requirement) -> None:
    if requirement.keep_risk and requirement.stop != "early":
        table.error("keep_risk", 'belongs to stop = "early"; remove it or change `stop`')
    if requirement.failures and requirement.stop != "failures":
        table.error(
            "failures", 'belongs to stop = "failures"; other rules work out what they allow'
        )
    if requirement.stop == "failures" and "failures" not in table:
        table.error("failures", "missing; say at which failure the test ends, such as failures = 3")


def _read_good(table: Table, service: Service, target: float | None, unit: str) -> float | None:
    written = table.get("good", _target, None)
    if written is None or target is None:
        return None
    (basis, scale), (own_basis, own_scale) = service.measure(unit), service.measure(written[1])
    good = _tidy(written[0] * own_scale / scale)
    if own_basis != basis:
        table.error("good", f"write it in {unit}, as `mtbf` is")
    elif good <= target:
        table.error("good", "is the MTBF of a product that ought to pass; make it more than `mtbf`")
    return good


def _read_classes(table: Table, declared: tuple[str, ...] | None) -> tuple[str, ...] | None:
    if "classes" in table.data and declared == ():
        table.error(
            "classes", 'declare them first under [bench], such as classes = ["main", "minor"]'
        )
    return table.get("classes", distinct(one_of(declared) if declared else label, 100), None)


def _target(value: object) -> tuple[float, str]:
    size = unit_size(split_quantity(value).unit) if isinstance(value, str) else None
    if size == (YEAR, "s"):
        return positive("years")(value), "years"
    unit = "cycles" if size == (1, "cycles") else "h"
    return positive(unit)(value), unit


def _confidence(value: object) -> float:
    if isinstance(value, float) and 0 < value < 1:
        raise ValueError(f'a unit is needed, such as "{value * 100:.12g} %"')
    confidence = _tidy(convert(value, "%") / 100)
    if not 0.5 <= confidence <= 0.999999:
        raise ValueError('must be from "50 %" to "99.9999 %", such as "90 %"')
    return confidence


def _cycles_an_hour(value: object) -> float:
    size = unit_size(split_quantity(str(value)).unit)
    # "100 cycles/day" could be a day of the calendar or 24 hours of operation.
    if size is None or size.unit != "cycles/s" or size.value < 1 / HOUR:
        raise ValueError('give the cycles in an hour of use, such as "11.42 cycles/h"')
    return positive("cycles/h")(value)


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")
