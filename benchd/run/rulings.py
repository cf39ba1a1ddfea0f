"""What the evidence asks of the run: announce a verdict, hold on a reject, finish."""

from collections.abc import Sequence

from benchd.evidence.fold import Fold
from benchd.evidence.states import may_move
from benchd.evidence.verdicts import Judgement, overall
from benchd.record.events import Event, State, StateChanged, VerdictChanged


def reason_to_finish(fold: Fold, judgements: Sequence[Judgement]) -> str | None:
    if fold.phase is None:
        return "the program is complete"
    if judgements and all(judgement.ended for judgement in judgements):
        return "every requirement is decided"
    if not any(map(fold.ledger.can_serve, fold.ledger.units.values())):
        return "no unit is left"
    return None


def rulings(fold: Fold, judgements: Sequence[Judgement]) -> list[Event]:
    ledger = fold.ledger
    found: list[Event] = []
    verdict = overall(judgements)
    rejected = tuple(each.key for each in judgements if each.verdict == "reject")
    if (verdict, rejected) != (ledger.announced, ledger.rejected):
        detail = " ".join(_line(each) for each in judgements if each.verdict == verdict)
        found.append(VerdictChanged(verdict=verdict, rejected=rejected, detail=detail))
    # Whoever resumed after a reject has seen it: only a further one holds the rig again.
    fresh = [key for key in rejected if key not in ledger.rejected]
    if reason := reason_to_finish(fold, judgements):
        if may_move(ledger.state, State.FINISHED):
            found.append(StateChanged(state=State.FINISHED, reason=reason))
    elif fresh and fold.plan.on_reject == "hold" and ledger.state is State.RUNNING:
        found.append(StateChanged(state=State.HELD, reason=f"{', '.join(fresh)} rejected"))
    return found


def _line(judgement: Judgement) -> str:
    statement = judgement.rule.statement
    proven = f"proven {statement.proven(judgement.proven)} of {statement.target}"
    if posterior := judgement.rule.posterior(judgement.exposure, judgement.failures):
        proven += f"; with the prior, {statement.proven(posterior)}"
    return f"{judgement.key}: {proven}. {judgement.explanation}".strip()
