"""A requirement's stopping rule, worked out for one group of a plan."""

import math
from dataclasses import dataclass

from benchd import reliability
from benchd.config.plan import Plan, Requirement
from benchd.evidence.program import Program
from benchd.evidence.wording import amount

# Where a requirement names no good MTBF, the producer's risk is stated at this multiple of it.
GOOD_RATIO = 3.0


@dataclass(frozen=True, slots=True)
class Rule:
    """Exposures are in the requirement's unit. The risks are the rule's true ones."""

    requirement: Requirement
    planned: float
    boundaries: reliability.Boundaries
    good: float
    consumer_risk: float
    producer_risk: float

    @classmethod
    def of(cls, plan: Plan, requirement: Requirement, group: str) -> "Rule":
        slots = next(len(each.slots) for each in plan.groups if each.name == group)
        planned = slots * Program(plan).earned(requirement.basis) / requirement.scale
        boundaries = _boundaries(requirement, planned)
        good = requirement.good or GOOD_RATIO * requirement.target
        return cls(
            requirement,
            planned,
            boundaries,
            good,
            consumer_risk=boundaries.pass_probability(requirement.target),
            producer_risk=1.0 - boundaries.pass_probability(good),
        )

    @property
    def failures_allowed(self) -> int | None:
        """None if the plan cannot pass even with no failure."""
        return len(self.boundaries.accept) - 1 if self.boundaries.accept else None

    @property
    def passes_early(self) -> bool:
        return self.requirement.stop == "early"

    def needed(self, failures: int) -> float:
        """The least exposure that can pass with this many failures."""
        if self.passes_early and failures < len(self.boundaries.accept):
            return self.boundaries.accept[failures]
        requirement = self.requirement
        return reliability.exposure_needed(requirement.target, failures, requirement.confidence)

    def needs(self, failures: int) -> str:
        """The same in words."""
        return amount(self.needed(failures), self.requirement.unit, needed=True)


def _boundaries(requirement: Requirement, planned: float) -> reliability.Boundaries:
    target, confidence = requirement.target, requirement.confidence
    if requirement.stop == "early":
        return reliability.early_boundaries(
            target, confidence, planned, keep_risk=requirement.keep_risk
        )
    if requirement.stop == "failures" and requirement.failures:
        return reliability.failure_boundaries(target, confidence, planned, requirement.failures)
    return reliability.fixed_boundaries(target, confidence, planned)


def unmeetable(plan: Plan) -> list[str]:
    """A message for each requirement and group that cannot pass even with no failure."""
    messages = []
    for requirement in plan.requirements:
        for group in requirement.groups:
            rule = Rule.of(plan, requirement, group)
            if rule.failures_allowed is None:
                messages.append(_shortfall(rule, group))
    return messages


def _shortfall(rule: Rule, group: str) -> str:
    requirement = rule.requirement
    proven = reliability.mtbf_bounds(rule.planned, 0, requirement.confidence).lower
    needed = rule.needed(0) * requirement.scale
    return (
        f"requirement {requirement.name!r} cannot be met by group {group!r} even with no failure: "
        f"the program earns {rule.planned * requirement.scale:,.0f} {requirement.basis}, which "
        f"proves {proven:,.6g} of {requirement.target:,.6g} {requirement.unit}; "
        f"{math.ceil(needed):,} {requirement.basis} are needed. Hold longer or add units."
    )
