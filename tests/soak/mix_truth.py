"""Holds a run, scan by scan, against what the simulator knows to be true.

Credit is compared step by step (pass by pass for thermal cycles), so that what ramps and pauses
leave uncredited cannot hide an over-credit. The allowances are what no one at the bench could know:

- the error of the stress reading at that moment (noise, an offset, a frozen sensor), through the
  plan's law; with nominal credit also the tolerance, which the plan accepts by its own words;
- a counter jump that the cycler could have made at its fastest;
- one cycle that the rig ends in one step and the driver counts in the next;
- silence of the only unit left on a bus, which looks the same as a fault of that bus.
"""

from collections import Counter

from benchd.record import events
from benchd.record.events import State

# Readings are rounded on the wire, and the stress is not quite straight between two scans.
_ROUNDING = 1.002
_LINKS = {"silent", "garbled", "unplugged", "power_loss"}
# An unconfirmed safe state is commanded again at least every 10 s, or every scan.
_RETRY_SCANS = 3


class Witness:
    """Outlives each daemon. `seen` counts what happened, to show that the mix has mixed."""

    def __init__(self):
        self.wrongs, self.seen = [], Counter()
        self.deserved, self._spare, self._before = Counter(), Counter(), None
        self._errors, self._unsafe = [], Counter()
        self._check_began, self._resting, self._jumped = 0.0, False, 0.0

    def attend(self, run):
        self._world, self._ledger = run.simulation.world, run.recorder.fold.ledger
        self._faults = self._world._bench.scenario.faults
        self._plan = plan = self._ledger.plan
        self._swing = plan.blocks[0].swing
        self._basis = plan.requirements[0].basis
        self._resting = False

    def wrong(self, text):
        self.wrongs.append(f"at {self._world.time:.0f} s, record {self._ledger.seq}: {text}")

    def event(self, event):
        """Before the world has been told of it."""
        self.seen[event.action if isinstance(event, events.UnitChanged) else event.kind] += 1
        if isinstance(event, events.CheckStarted):
            self._check_began = self._world.time
        elif isinstance(event, events.FailureOpened) and event.found_by != "operator":
            self.seen[f"found by {event.found_by}"] += 1
            if not (self._world.truth(event.slot).failed or self._alone_on_a_faulty_bus(event)):
                self.wrong(f"a sound unit was failed: {event!r}")
        elif isinstance(event, events.Checked):
            for result in event.results:
                self._weigh(result)
        elif isinstance(event, events.Tripped) and event.interlock == "cycler.run":
            jammed = self._world.units.by_slot["a/1"].shown and self._world.cycler.missed
            if jammed and self._ledger.in_service():
                self.wrong("a missed end position was taken for a stop at the panel")

    def scan(self):
        self._note_error()
        self._hold_exposure()
        self._hold_safety()
        for slot, unit in self._world.units.by_slot.items():
            heard = unit.shown and self._symptom(slot) in ("self_test", "intermittent")
            if heard and self._ledger.units[slot].state == "in_service":
                self.wrong(f"{slot} reported a fail, and is still in service")

    def stopped(self):
        for name in self._live_controls():
            if name not in self._ledger.unconfirmed:
                self.wrong(f"{name} was left on by a clean stop, and nobody was told")

    def _symptom(self, slot):
        units = self._world.units
        mode = units.mode(units.by_slot[slot].cause)
        return mode and mode.symptom

    def _alone_on_a_faulty_bus(self, event):
        now, ledger = self._world.time, self._ledger
        acting = (f for f in self._faults if f.instrument == "bus" and f.at <= now)
        faulty = any(self._check_began <= f.at + f.duration for f in acting)
        return event.found_by == "silent" and faulty and not ledger.in_service()

    def _weigh(self, result):
        truth, unit = self._world.truth(result.slot), self._world.units.by_slot[result.slot]
        serving = self._ledger.units[result.slot].state == "in_service"
        if result.outcome == "pass" and serving and truth.failed:
            # A jam shows only when the rig next tries to move the unit.
            visible = unit.shown or self._symptom(result.slot) != "end_position"
            if visible and truth.last_failure < self._check_began:
                self.wrong(f"{result.slot} passed a check after it had failed")

    def _note_error(self):
        """How much harsher than the truth the stress may be taken to be."""
        ledger, phase = self._ledger, self._world.stress.phase
        stress = self._swing or next(iter(phase.stresses), None)
        if stress is None:
            return
        true = self._world.channels.sources[stress.channel]()
        read = ledger.trail.scan.values[self._plan.columns()[stress.channel]]
        if read == read:
            error = abs(read - true) if self._swing else max(0.0, read - true)
            band = next(each for each in phase.conditions if each.channel == stress.channel)
            # A band with no setpoint is credited at its mild end, so it needs no allowance.
            nominal = self._plan.credit == "nominal" and stress.channel in phase.settings
            tolerance = (band.high - band.low) / 2 * nominal
            self._errors.append((error + tolerance, true))

    def _allowance(self):
        """Written out here, so as to owe nothing to the laws under test."""
        if not self._errors:
            return _ROUNDING
        if self._swing:
            error = 2 * max(error for error, _ in self._errors)
            return _ROUNDING * (76 / max(1.0, 76 - error)) ** 2
        if self._basis == "hours":
            return _ROUNDING * 2 ** (max(error for error, _ in self._errors) / 10)
        return _ROUNDING * max((1 + error / max(true, 1.0)) ** 3 for error, true in self._errors)

    def _hold_exposure(self):
        ledger, world = self._ledger, self._world
        passes = ledger.progress.position[:2]
        if self._swing and self._before and passes == self._before[3]:
            return
        true = {slot: getattr(world.truth(slot), self._basis) for slot in ledger.units}
        now = (ledger.odometer.on(self._basis), true, world.time, passes)
        before, self._before = self._before or now, now
        credited, allowance = now[0] - before[0], self._allowance()
        weight = world.stress.factor() if world.cycler else 0.0
        jump = self._plausible_jump(before[2], now[2]) * max(weight, 1.0) * allowance
        frozen = "cycler.count" in world.channels.stuck
        for slot in ledger.units:
            got = (true[slot] - before[1][slot]) * allowance + self._spare[slot] + jump
            self.deserved[slot] += min(credited, got)
            spare = max(0.0, got - credited)
            self._spare[slot] = spare if frozen else min(spare, weight * allowance)
            held = [unit for unit in (*ledger.retired, *ledger.units.values()) if unit.slot == slot]
            confirmed = sum(unit.confirmed.on(self._basis) for unit in held)
            if confirmed > self.deserved[slot] + 1e-6:
                self.wrong(f"{slot} is credited {confirmed:.4f} of {self.deserved[slot]:.4f}")
                self.deserved[slot] = confirmed
        self._errors = self._errors[-1:]

    def _plausible_jump(self, start, end):
        jumps = (f for f in self._faults if f.kind == "counter_jump" and start < f.at <= end)
        self._jumped += sum(each.amount(self._plan) for each in jumps)
        if not self._jumped or "cycler.count" in self._world.channels.stuck:
            return 0.0
        size, self._jumped = self._jumped, 0.0
        return size if size <= (end - start) / self._plan.counter.fastest + 1 else 0.0

    def _live_controls(self):
        for device in self._world.devices.values():
            moved = any(getattr(device, "valves", {}).values())
            for name, control in device.controls.items():
                if control.safe is not None and (moved or device.settings[name] != control.safe):
                    yield f"{device.name}.{name}"

    def _hold_safety(self):
        """From the scan after the run stops running, unless the instrument is out of reach."""
        resting, self._resting = self._resting, self._ledger.state is not State.RUNNING
        live = set(self._live_controls()) if resting and self._resting else set()
        self.seen["scans at rest"] += resting
        for name in {*live, *self._unsafe}:
            reachable = not self._world.devices[name.partition(".")[0]].troubles & _LINKS
            self._unsafe[name] = self._unsafe[name] + 1 if name in live and reachable else 0
            if name in live and name not in self._ledger.unconfirmed:
                self.wrong(f"{name} is on while {self._ledger.state}, and nobody was told")
            if self._unsafe[name] > _RETRY_SCANS:
                self.wrong(f"{name} stays on while {self._ledger.state}, though within reach")
