"""One seeded run: a scripted bench, an operator who does anything, and daemons that come and go."""

import random
import sqlite3
from contextlib import closing

from benchd.evidence.fold import Fold
from benchd.record.database import FILE_NAME
from benchd.record.events import State
from benchd.record.reader import Journal
from benchd.run import commands
from tests.run.rehearsing import daemon
from tests.soak.mix_benches import KINDS, scripted
from tests.soak.mix_truth import Witness


class Mix:
    def __init__(self, name, seed):
        self._kind, self._seed = KINDS[name], seed
        self._chance = random.Random(f"{name} {seed}")
        self.text = scripted(self._kind, self._chance)
        self.witness = Witness()
        self._scans = self._lives = 0
        self._over = False

    async def play(self, folder):
        """Returns the witness."""
        while not self._over:
            downtime = self._chance.choice([0.1, 0.7, 2, 5, 30]) * self._kind.scan
            text = f'[simulation]\ndowntime = "{downtime} s"\n{self.text}'
            folder = await self._one_daemon(folder, text)
        self.folder = folder
        return self.witness

    async def _one_daemon(self, folder, text):
        """Returns the folder to go on from."""
        witness, self._killed = self.witness, None
        async with daemon(folder, text, seed=self._seed) as run:
            self._listen(run)
            await run.until(lambda ledger: self._scan(run, folder))
        if self._killed:
            return self._killed
        witness.stopped()
        with Journal.open(folder / "data") as journal:
            if Fold.replay(journal.records()).snapshot() != run.recorder.fold.snapshot():
                witness.wrong("a replay differs from the live state")
        return folder

    def _listen(self, run):
        simulation, ledger = run.simulation, run.recorder.fold.ledger
        observe, due = simulation.observe, simulation.due
        self.witness.attend(run)

        def observed(entry):
            if not self._killed:
                self.witness.event(entry.event)
            observe(entry)

        simulation.observe = observed
        simulation.due = lambda: [] if self._killed else [*due(), *self._whims(ledger)]

    def _scan(self, run, folder):
        """Returns whether this daemon ends here."""
        ledger, chance = run.recorder.fold.ledger, self._chance
        self.witness.scan()
        self._scans += 1
        self._over = (ledger.over and chance.random() < 0.3) or self._scans > 3 * self._kind.scans
        if self._over:
            self.witness.seen[f"ended {ledger.state}"] += 1
            return True
        # Checks and stops are brief, and are where a restart can do most harm.
        delicate = ledger.checks.open or not (ledger.state is State.RUNNING or ledger.safe)
        if chance.random() > (0.1 if delicate else 2 / self._kind.scans):
            return False
        if chance.random() < 0.6:
            self._kill(run, folder)
        self.witness.seen["kill" if self._killed else "clean stop"] += 1
        return True

    def _kill(self, run, folder):
        """Go on from the journal and the rig as they are now, as if nothing had been wound up."""
        run.recorder.commit(run.simulation.save()).result()
        self._lives += 1
        self._killed = folder / str(self._lives)
        (self._killed / "data").mkdir(parents=True)
        with (
            closing(sqlite3.connect(folder / "data" / FILE_NAME)) as journal,
            closing(sqlite3.connect(self._killed / "data" / FILE_NAME)) as copy,
        ):
            journal.backup(copy)

    def _whims(self, ledger):
        """Commands need not make sense: a refused one must change nothing."""
        chance = self._chance
        slot = chance.choice(list(ledger.units))
        mends = [
            commands.ReplaceUnit(unit=slot, serial=f"spare-{self._scans}"),
            commands.RepairUnit(unit=slot),
        ]
        if ledger.state is not State.RUNNING and chance.random() < 0.2:
            return [commands.Acknowledge(), commands.Resume()]
        if ledger.units[slot].state != "in_service" and chance.random() < 0.2:
            return [chance.choice(mends)]
        if chance.random() > (0.15 if ledger.checks.open else 6 / self._kind.scans):
            return []
        number, relevant = chance.randint(1, len(ledger.failures) or 1), chance.random() < 0.4
        classify = commands.ClassifyFailure(number=number, relevant=relevant, reason="looked at")
        remove, pause = commands.RemoveUnit(unit=slot), commands.Pause()
        report = commands.AddFailure(unit=slot)
        return chance.choice(
            [[pause], [pause], [pause, commands.Resume()], [classify], [classify],
             [remove], [remove, mends[0]], [report], [report, *mends]]
        )  # fmt: skip
