"""What a run has shown so far. This is the document of `status --json` and `/api/v1/status`.

Moments are UTC datetimes, and keys that end in `_s` are seconds.
"""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

from benchd.record.events import Finding, State, Verdict


class _View(BaseModel):
    model_config = ConfigDict(frozen=True)


class Stated(_View):
    """A requirement in the form in which it was written. The texts are rounded to promise less.

    `proven` is None for a failure rate that nothing bounds yet.
    """

    kind: Literal["failure_rate", "reliability", "life"]
    quantity: str
    unit: str
    shape: float
    target: float
    proven: float | None
    target_text: str
    proven_text: str
    good_text: str


class Posterior(_View):
    """The Bayesian bound, which decides the verdict, as an MTBF and in the stated form."""

    prior_shape: float
    prior_exposure: float
    proven: float
    proven_text: str


class RequirementStatus(_View):
    """One requirement for one group. Exposures and MTBFs are in `unit`."""

    name: str
    group: str
    unit: str
    target: float
    confidence: float
    exposure: float
    failures: int
    proven: float
    verdict: Verdict
    remaining_s: float | None
    explanation: str
    stop: str
    pending: float
    planned: float
    needed: float | None
    failures_allowed: int | None
    consumer_risk: float
    producer_risk: float
    good: float
    finishes_at: datetime | None
    stated: Stated | None = None
    bayesian: Posterior | None = None


class PhaseStatus(_View):
    """`done` and `hold` are seconds or cycles, as `of` says. `repetition` counts from 1."""

    name: str
    block: str
    repetition: int
    repeat: int
    stage: Literal["ramp", "settle", "hold", "check"]
    done: float
    hold: float
    of: Literal["seconds", "cycles"]
    counts: bool


class UnitStatus(_View):
    """The unit now in a slot. Hours and cycles are use-equivalent and confirmed by a check."""

    slot: str
    group: str
    serial: str
    state: Literal["in_service", "failed", "removed"]
    hours: float
    cycles: float
    pending_hours: float
    pending_cycles: float
    checked_at: datetime | None
    checked_by: Literal["bench", "operator"]


class FailureStatus(_View):
    """`relevant` is None until someone says; such a failure counts."""

    number: int
    slot: str
    group: str
    serial: str
    found_at: datetime
    found_by: Finding
    detail: str
    phase: str
    relevant: bool | None
    failure_class: str | None
    mode: str | None
    cause: str | None
    severity: str | None
    action_taken: str | None
    repair_time_s: float | None
    counts_for: tuple[str, ...]


class Attention(_View):
    """Something that needs a person: what happened, and what to do."""

    kind: Literal["unsafe", "interlock", "fault", "reject", "failure", "slot", "check", "paused"]
    text: str
    advice: str
    subject: str = ""


class Reading(_View):
    """`value` is None where the reading is invalid."""

    value: float | None
    unit: str


class InstrumentStatus(_View):
    name: str
    driver: str
    fault: str | None


class OutputStatus(_View):
    """`behind` is the number of records still to be sent."""

    name: str
    state: Literal["ok", "lagging", "failing"]
    behind: int
    detail: str


class Status(_View):
    """`daemon` tells whether this came from a running daemon, or from the journal at rest."""

    bench: str
    run: str
    simulated: bool
    daemon: bool
    state: State
    verdict: Verdict
    remaining_s: float | None
    requirements: tuple[RequirementStatus, ...]
    attention: tuple[Attention, ...]
    phase: PhaseStatus | None
    program_remaining_s: float | None
    units: tuple[UnitStatus, ...]
    failures: tuple[FailureStatus, ...]
    instruments: tuple[InstrumentStatus, ...]
    readings: dict[str, Reading]
    credited_s: float
    pending_s: float
    lost_s: dict[str, float]
    started_at: datetime
    updated_at: datetime
    scanned_at: datetime | None
    elapsed_s: float
    scan_s: float
    seq: int
    time_s: float
    outputs: tuple[OutputStatus, ...] = ()
