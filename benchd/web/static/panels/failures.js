// Every failure, newest first. Each opens its card.

import * as actions from "../dialogs/actions.js";
import { FINDINGS, relevanceBadge } from "../dialogs/failure-facts.js";
import { h, patch } from "../dom.js";
import { declared, moment } from "../format.js";
import { mayControl, state } from "../state.js";
import { button } from "../widgets.js";

const STEP = 10;

export function mount(element, { openFailure }) {
  let most = STEP;
  element.tabIndex = -1;

  function update(status) {
    const { failures } = status;
    const more = () => {
      most += 5 * STEP;
      update(state.status);
    };
    patch(
      element,
      h(
        "div.head",
        h("h2", "Failures ", h("span", failures.length ? declared(failures.length) : "none")),
        mayControl() && button("Report a failure", () => actions.reportFailure()),
      ),
      h(
        "ul.rows",
        failures
          .slice(-most)
          .reverse()
          .map((failure) => row(failure, openFailure)),
      ),
      failures.length > most && h("div.pager", button("Show older", more)),
    );
  }
  return { update };
}

function row(failure, openFailure) {
  const counts = failure.counts_for.length
    ? `counts for ${failure.counts_for.join(", ")}`
    : "does not count";
  return h(
    "li",
    { "data-key": failure.number },
    h(
      "button.failure",
      { type: "button", onclick: () => openFailure(failure.number) },
      h("b", `Failure ${failure.number}`),
      h(
        "span.what",
        `${failure.serial} in ${failure.slot}`,
        h("span.note", failure.mode || FINDINGS[failure.found_by]),
      ),
      h("span.when", moment(failure.found_at), h("span.note", failure.phase)),
      h("span.standing", relevanceBadge(failure), state.status.requirements.length > 0 && h("span.note", counts)),
    ),
  );
}
