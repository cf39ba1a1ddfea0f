// One slot: its unit, its failures and what can be done with it.

import { h, patch } from "../dom.js";
import { exposure, moment } from "../format.js";
import { mayControl, state, subscribe } from "../state.js";
import { badge, button, fact } from "../widgets.js";
import { forUnit } from "./actions.js";
import { openModal } from "./modal.js";

const STATES = {
  in_service: ["good", "In service"],
  failed: ["bad", "Failed"],
  removed: ["muted", "Removed"],
};

export const unitBadge = (unit) => badge(...STATES[unit.state]);

export function openUnit(slot, { openFailure }) {
  const body = h("div.stack");
  const dialog = openModal(`Slot ${slot}`, [body]);
  const instead = (act) => () => {
    dialog.close();
    act();
  };

  function draw() {
    const { status, plan } = state;
    const unit = status.units.find((each) => each.slot === slot);
    const failures = status.failures.filter((each) => each.slot === slot);
    const links = failures.map(({ number }) =>
      button(
        `Failure ${number}`,
        instead(() => openFailure(number)),
      ),
    );
    patch(
      body,
      h(
        "dl.details",
        fact("Serial number", unit.serial),
        fact("State", unitBadge(unit)),
        fact("Exposure", exposure(unit, plan), "confirmed by a check"),
        fact(
          "Pending",
          exposure({ hours: unit.pending_hours, cycles: unit.pending_cycles }, plan),
          "until its next check",
        ),
        fact(
          "Last passed check",
          unit.checked_at ? moment(unit.checked_at) : "None yet",
          `checked by the ${unit.checked_by}`,
        ),
        fact("Failures in this slot", links.length ? links : "None"),
      ),
      mayControl()
        ? h(
            "div.buttons",
            forUnit(unit, status).map(({ label, act }) => button(label, instead(act))),
          )
        : h(
            "p.note",
            state.session.live ? "Sign in to act on this unit." : "This view is read-only.",
          ),
    );
  }
  draw();
  dialog.addEventListener("close", subscribe(draw));
}
