"""Faults, failures, commands and restarts in any order, against the simulator's own truth."""

import os
from collections import Counter

import pytest

from benchd.evidence import credit
from benchd.evidence.fold import Fold
from benchd.instruments import SelfTestResult
from benchd.run.checks import CheckRound
from benchd.run.rig import Rig
from benchd.simulation.world import World
from tests.soak.mix_benches import KINDS
from tests.soak.mix_run import Mix

SOAK = os.environ.get("BENCHD_SOAK") == "1"
BATCHES = [range(first, first + 25) for first in (0, 25, 50)] if SOAK else [range(2)]


@pytest.mark.parametrize("seeds", BATCHES, ids=lambda seeds: f"from {seeds.start}")
@pytest.mark.parametrize("kind", KINDS)
async def test_the_evidence_never_runs_ahead_of_the_truth(tmp_path, kind, seeds):
    wrongs, seen, confirmed = {}, Counter(), 0
    for seed in seeds:
        (folder := tmp_path / str(seed)).mkdir()
        witness = await Mix(kind, seed).play(folder)
        wrongs |= {seed: witness.wrongs[:3]} if witness.wrongs else {}
        seen += witness.seen
        confirmed += sum(witness.deserved.values())
    assert wrongs == {}
    assert confirmed > 0
    assert seen["ended finished"] >= 0.8 * len(seeds)
    mixed = ["check", "scans at rest", "daemon_stopped"]
    if SOAK:
        mixed += ["kill", "clean stop", "fault", "failure", "classification"]
        mixed += ["replace", "repair", "remove"]
    assert [each for each in mixed if not seen[each]] == []


def inflate_the_factor(patch):
    true = credit.stress_factor
    patch.setattr(credit, "stress_factor", lambda *given: 1.01 * true(*given))


def inflate_the_swing(patch):
    true = credit.swing_factor
    patch.setattr(credit, "swing_factor", lambda *given: 1.05 * true(*given))


def add_a_cycle(patch):
    true = credit.cycles_between
    patch.setattr(credit, "cycles_between", lambda *given: true(*given) + 1)


def hear_only_passes(patch):
    true = World.self_test
    passed = SelfTestResult(passed=True)
    patch.setattr(World, "self_test", lambda *given, heard: true(*given, heard=heard) and passed)


def never_doubt_the_bench(patch):
    patch.setattr(CheckRound, "_doubt", lambda *given: None)


def leave_the_rig_on(patch):
    async def nothing(rig):
        return ()

    patch.setattr(Rig, "make_safe", nothing)


def forget_at_a_restart(patch):
    true = Fold.restore

    def restore(journal):
        fold = true(journal)
        fold.ledger.lost.clear()
        return fold

    patch.setattr(Fold, "restore", restore)


@pytest.mark.parametrize(
    ("plant", "kind", "complaint"),
    [
        (inflate_the_factor, "thermal-measured", "is credited"),
        (inflate_the_swing, "swing-measured", "is credited"),
        (add_a_cycle, "sequenced", "is credited"),
        (hear_only_passes, "thermal-nominal", "passed a check after it had failed"),
        (never_doubt_the_bench, "swing-nominal", "a sound unit was failed"),
        (leave_the_rig_on, "cycling", "nobody was told"),
        (forget_at_a_restart, "cycling", "a replay differs"),
    ],
)
async def test_a_planted_fault_is_caught(tmp_path, monkeypatch, plant, kind, complaint):
    plant(monkeypatch)
    for seed in range(25):
        (folder := tmp_path / str(seed)).mkdir()
        witness = await Mix(kind, seed).play(folder)
        if any(complaint in each for each in witness.wrongs):
            return
    pytest.fail("no seed showed it")
