"""The one place that tells kinds of requirement apart.

A kind is three independent parts: a measure of the units' testing, a criterion for that exposure,
and a statement in the user's terms. Verdicts, the forecast, the schedule of checks and every view
ask these parts, never the requirement's keys.
"""

from typing import NamedTuple

from benchd import reliability
from benchd.config.plan import Aged, Requirement
from benchd.evidence.criteria import Bayesian, Classical, Criterion, Sequential
from benchd.evidence.measures import Additive, Measure, Weibayes
from benchd.evidence.statements import Statement


class Kind(NamedTuple):
    measure: Measure
    criterion: Criterion
    statement: Statement


def kind_of(requirement: Requirement, group: str) -> Kind:
    return Kind(_measure(requirement, group), _criterion(requirement), Statement.of(requirement))


def _measure(requirement: Requirement, group: str) -> Measure:
    stated, basis, scale = requirement.stated, requirement.basis, requirement.scale
    if isinstance(stated, Aged) and stated.shape != 1:
        return Weibayes(group, basis, scale, stated.span, stated.shape)
    return Additive(group, basis, scale)


def _criterion(requirement: Requirement) -> Criterion:
    if table := requirement.boundaries:
        return Sequential(reliability.Boundaries(table.accept, table.reject))
    if requirement.producer_risk and requirement.good:
        risks = 1 - requirement.confidence, requirement.producer_risk
        return Sequential(
            reliability.sequential_boundaries(requirement.target, requirement.good, *risks)
        )
    if prior := requirement.prior:
        return Bayesian(requirement, reliability.GammaPrior(prior.shape, prior.exposure))
    return Classical(requirement)
