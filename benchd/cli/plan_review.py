"""What `benchd check` works out about a plan. Its JSON is these fields."""

from dataclasses import dataclass

from benchd.config.bench import Bench
from benchd.config.plan import Block, Phase, Plan, Requirement
from benchd.evidence.program import Program, swing_factor
from benchd.evidence.rules import Rule, unmeetable
from benchd.instruments.address import parse_address
from benchd.quantities import DAY


@dataclass(frozen=True, slots=True)
class PhaseReview:
    """`factor` is on time; `cycle_factor` is the block's Coffin-Manson factor on each pass."""

    block: str
    name: str
    repeat: int
    settings: dict[str, float]
    hold_s: float
    hold_cycles: float | None
    factor: float
    cycle_factor: float | None
    counts: bool


@dataclass(frozen=True, slots=True)
class RequirementReview:
    """Exposures are in `unit`; `needed` is for a pass with no failure."""

    name: str
    group: str
    unit: str
    target: float
    confidence: float
    stop: str
    keep_risk: bool
    planned: float
    needed: float
    failures_allowed: int | None
    consumer_risk: float
    producer_risk: float
    good: float
    pass_on_target: float
    pass_at_good: float


@dataclass(frozen=True, slots=True)
class Review:
    name: str
    duration_s: float
    days: float
    phases: list[PhaseReview]
    requirements: list[RequirementReview]
    warnings: list[str]
    errors: list[str]


def review(bench: Bench) -> Review:
    plan = bench.plan
    program = Program(plan)
    absent_ports = [
        f"{bench.path}: instruments.{connection.name}.at: {cause} (only a real run needs it)"
        for connection in bench.connections
        for address in connection.addresses
        if (cause := parse_address(address).missing())
    ]
    return Review(
        name=plan.name,
        duration_s=program.duration,
        days=program.duration / DAY,
        phases=[
            _phase(step.block, step.phase, step.hold_seconds, program) for step in program.steps
        ],
        requirements=[
            _requirement(plan, requirement, group)
            for requirement in plan.requirements
            for group in requirement.groups
        ],
        warnings=[*bench.warnings, *absent_ports],
        errors=[f"{bench.path}: {message}" for message in unmeetable(plan)],
    )


def _phase(block: Block, phase: Phase, hold: float, program: Program) -> PhaseReview:
    return PhaseReview(
        block=block.name,
        name=phase.name,
        repeat=block.repeat,
        settings=phase.settings,
        hold_s=hold,
        hold_cycles=phase.hold.amount if phase.hold.of == "cycles" else None,
        factor=program.factor(phase, "hours"),
        cycle_factor=swing_factor(block) if block.swing else None,
        counts=phase.counts,
    )


def _requirement(plan: Plan, requirement: Requirement, group: str) -> RequirementReview:
    rule = Rule.of(plan, requirement, group)
    return RequirementReview(
        name=requirement.name,
        group=group,
        unit=requirement.unit,
        target=requirement.target,
        confidence=requirement.confidence,
        stop=requirement.stop,
        keep_risk=requirement.keep_risk,
        planned=rule.planned,
        needed=rule.needed(0),
        failures_allowed=rule.failures_allowed,
        consumer_risk=rule.consumer_risk,
        producer_risk=rule.producer_risk,
        good=rule.good,
        pass_on_target=rule.consumer_risk,
        pass_at_good=1 - rule.producer_risk,
    )
