"""Verdicts, by each requirement's declared rule.

They are recomputed from the failures as now classified, so a reclassification can change them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from benchd import reliability
from benchd.config.plan import Requirement, WearRequirement
from benchd.evidence.criteria import ROUNDING
from benchd.evidence.fold import Fold
from benchd.evidence.ledger import Failure
from benchd.evidence.rules import Rule
from benchd.evidence.wording import plural
from benchd.record.events import Verdict


class Judged(Protocol):
    """A requirement of any kind, for one group."""

    @property
    def key(self) -> str: ...

    @property
    def verdict(self) -> Verdict: ...


@dataclass(frozen=True, slots=True)
class Judgement:
    """Exposures are in the requirement's unit. `ended` means that the rule wants no more."""

    rule: Rule
    group: str
    exposure: float
    pending: float
    failures: int
    proven: float
    verdict: Verdict
    explanation: str
    ended: bool = False

    @property
    def key(self) -> str:
        return f"{self.rule.requirement.name} ({self.group})"


def counts(requirement: Requirement | WearRequirement, failure: Failure) -> bool:
    """A failure counts until someone has said why it should not."""
    if failure.relevant is False or failure.group not in requirement.groups:
        return False
    return requirement.classes is None or failure.failure_class in (None, *requirement.classes)


def judge_all(fold: Fold) -> list[Judgement]:
    """Those that count failures against exposure. `wear_verdicts` has the rest."""
    return [
        judge(fold, requirement, group)
        for requirement in fold.plan.requirements
        for group in requirement.groups
    ]


def overall(judgements: Sequence[Judged]) -> Verdict:
    verdicts = {judgement.verdict for judgement in judgements}
    if "reject" in verdicts:
        return "reject"
    return "pass" if verdicts == {"pass"} else "open"


def counted_failures(fold: Fold, rule: Rule, group: str) -> list[tuple[float, int]]:
    """The group's confirmed exposure at each counted failure, and its number, in order."""
    return sorted(
        (rule.measure.at(failure.place), failure.number)
        for failure in fold.ledger.failures
        if failure.group == group and counts(rule.requirement, failure)
    )


def judge(fold: Fold, requirement: Requirement, group: str) -> Judgement:
    ledger, rule = fold.ledger, fold.rule(requirement, group)
    exposure, pending = rule.measure.confirmed(ledger), rule.measure.pending(ledger)
    at = fold.recall(
        (requirement.name, group),
        lambda: [place for place, _ in counted_failures(fold, rule, group)],
    )
    if requirement.stop == "failures" and len(at) >= (requirement.failures or 1):
        return _at_last_failure(rule, group, at)
    if rule.passes_early:
        verdict, explanation = _early(fold, rule, group, exposure, pending, at)
    else:
        verdict, explanation = _at_end(fold, rule, group, exposure, pending, len(at))
    proven = reliability.mtbf_bounds(exposure, len(at), requirement.confidence).lower
    return Judgement(
        rule, group, exposure, pending, len(at), proven, verdict, explanation, verdict == "pass"
    )


def _at_last_failure(rule: Rule, group: str, at: list[float]) -> Judgement:
    requirement = rule.requirement
    exposure = at[(requirement.failures or 1) - 1]
    # Failures found by the same check cannot be put in order, so all of them count.
    failures = sum(each <= exposure for each in at)
    proven = reliability.mtbf_bounds(
        exposure, failures, requirement.confidence, failure_terminated=True
    ).lower
    verdict: Verdict = "pass" if proven >= requirement.target else "reject"
    explanation = f"The test ended at failure {failures}, after {rule.exposure_text(exposure)}."
    return Judgement(rule, group, exposure, 0.0, failures, proven, verdict, explanation, True)


def _early(
    fold: Fold, rule: Rule, group: str, exposure: float, pending: float, at: list[float]
) -> tuple[Verdict, str]:
    accept = rule.boundaries.accept
    for failures, (boundary, reached) in enumerate(zip(accept, [*at, exposure], strict=False)):
        if failures and rule.rejects_at(failures, at[failures - 1]):
            return "reject", (
                f"Failure number {failures} came after {rule.exposure_text(at[failures - 1])}, "
                f"within the reject line of {rule.exposure_text(rule.reject_line(failures))}."
            )
        if reached >= boundary * ROUNDING:
            text = f"Passed at {rule.needs(failures)} with {plural(failures, 'failure')}."
            if later := len(at) - failures:
                text += f" The rule had ended before {plural(later, 'later failure')}."
            return "pass", text
    if len(at) >= len(accept):
        return "reject", (
            f"{plural(len(at), 'failure')} counted; the rule allows {max(0, len(accept) - 1)}."
        )
    return _still_possible(fold, rule, group, exposure + pending, len(at))


def _at_end(
    fold: Fold, rule: Rule, group: str, exposure: float, pending: float, failures: int
) -> tuple[Verdict, str]:
    ledger = fold.ledger
    members = [unit for unit in ledger.units.values() if unit.group == group]
    # Withdrawing sound units is no end: it would let someone pick the moment of judgement.
    worn_out = all(
        unit.failure is not None and not ledger.excused(unit) and not ledger.can_serve(unit)
        for unit in members
    )
    unchecked = any(any(ledger.pending(unit)) for unit in members)
    ended = worn_out or (fold.phase is None and not unchecked)
    if ended and exposure >= rule.needed(failures) * ROUNDING:
        return "pass", f"The {rule.bound_name} reaches the target at the end of the test."
    return _still_possible(fold, rule, group, exposure + pending, failures)


def _still_possible(
    fold: Fold, rule: Rule, group: str, earned: float, failures: int
) -> tuple[Verdict, str]:
    ledger, requirement = fold.ledger, rule.requirement
    slots = [u for u in ledger.units.values() if u.group == group and ledger.can_serve(u)]
    legs = fold.program.legs(
        requirement.basis, ledger.progress.position, done=ledger.progress.done, outlook="best"
    )
    best = earned + rule.measure.added(ledger, slots, sum(leg.gain * leg.times for leg in legs))
    if math.isinf(rule.needed(failures)):
        return "reject", f"The rule cannot pass with {plural(failures, 'failure')}."
    if best >= rule.needed(failures) * ROUNDING:
        return "open", ""
    return "reject", (
        f"With {plural(failures, 'failure')} a pass needs {rule.needs(failures)}, "
        f"and at most {rule.exposure_text(best)} can be reached."
    )
