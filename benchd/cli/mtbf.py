"""`benchd mtbf`: what an exposure and a count of failures prove, with no rig and no journal."""

from typing import TYPE_CHECKING, Annotated

import typer

from benchd.cli.options import AsJson
from benchd.cli.output import print_json

if TYPE_CHECKING:
    from benchd.reliability import Bounds


def mtbf(
    exposure: Annotated[
        str,
        typer.Option(metavar="X", help='Summed over all units: 60000, "60000 h", "2e6 cycles".'),
    ],
    failures: Annotated[int, typer.Option(metavar="R", help="The number of failures that count.")],
    confidence: Annotated[str, typer.Option(metavar="C", help='0.9, 90 or "90 %".')],
    two_sided: Annotated[
        bool, typer.Option("--two-sided", help="Give an interval, not a lower bound alone.")
    ] = False,
    failure_terminated: Annotated[
        bool, typer.Option("--failure-terminated", help="The test was planned to end at failure R.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Work out the MTBF that an exposure and its failures prove."""
    from benchd.cli.amounts import read_confidence, read_exposure, refusing
    from benchd.reliability import mtbf_bounds

    with refusing("--exposure"):
        amount, unit = read_exposure(exposure)
    with refusing("--confidence"):
        level = read_confidence(confidence)
    with refusing("--failures"):
        bounds = mtbf_bounds(
            amount, failures, level, two_sided=two_sided, failure_terminated=failure_terminated
        )
    if as_json:
        print_json(bounds._asdict() | {"unit": unit or None, "confidence": level})
        return
    ending = "at a failure" if failure_terminated else "by time"
    plural = "" if failures == 1 else "s"
    print(f"{_claim(bounds, unit)} at {level * 100:.10g} % confidence")
    print(f"  test          {_figure(amount, unit)}, {failures} failure{plural}, ended {ending}")
    print(f"  estimate      {_estimate(bounds, unit)}")
    print(f"  failure rate  {_rate(bounds, unit)}")
    print(f"The bound is {'two' if two_sided else 'one'}-sided, for a constant failure rate.")


def _claim(bounds: "Bounds", unit: str) -> str:
    if bounds.upper is None:
        return f"MTBF is at least {_figure(bounds.lower, unit)}"
    return f"MTBF is between {_figure(bounds.lower, unit)} and {_figure(bounds.upper, unit)}"


def _estimate(bounds: "Bounds", unit: str) -> str:
    if bounds.estimate is None:
        return "none, nor an upper bound: both need a failure"
    return _figure(bounds.estimate, unit)


def _rate(bounds: "Bounds", unit: str) -> str:
    from benchd.quantities import HOUR, unit_size

    if bounds.lower == 0:
        return "no bound without exposure"
    rate = f"at most {1 / bounds.lower:.6g}"
    if not unit:
        return rate
    size = unit_size(unit)
    if size is None:
        return f"{rate} per {unit}"
    if size.unit == "cycles":
        return f"{rate} per cycle"
    hourly = HOUR / (size.value * bounds.lower)
    return f"at most {hourly:.6g} per hour ({_figure(hourly * 1e9, 'FIT')})"


def _figure(value: float, unit: str) -> str:
    number = f"{value:,.0f}" if 1e5 <= value < 1e15 else f"{value:,.6g}"
    return f"{number} {unit}".rstrip()
