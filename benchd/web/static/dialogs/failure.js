// A failure's card. Its facts follow the run; its form is left alone until it is sent.

import { get } from "../api.js";
import * as readingsAround from "../charts/around.js";
import { h, patch } from "../dom.js";
import { eventRow } from "../panels/log.js";
import { mayControl, state, subscribe } from "../state.js";
import { classifyForm } from "./classify.js";
import { circumstances, classification } from "./failure-facts.js";
import { openModal } from "./modal.js";

export function openFailure(number) {
  const current = () => state.status.failures.find((each) => each.number === number);
  if (!current()) return;
  const editable = mayControl();
  const [facts, standing, history, around] = [
    h("div"),
    h("div"),
    h("ol.rows.events"),
    h("div.around"),
  ];
  const dialog = openModal(
    `Failure ${number}${state.status.simulated ? " (simulated)" : ""}`,
    [
      h(
        "div.panes",
        h("div.stack", facts, h("h3", "Readings around it"), around),
        h(
          "div.stack",
          h("h3", "Classification"),
          standing,
          editor(current(), () => dialog.close()),
          h("h3", "History"),
          history,
        ),
      ),
    ],
    { wide: true },
  );
  let [record, known, chart] = [null, null, null];

  async function load() {
    try {
      record = await get(`failures/${number}`);
    } catch (error) {
      known = null;
      return patch(history, h("li.note", `The history could not be read: ${error.message}.`));
    }
    if (!dialog.open) return;
    const context = {
      channels: record.channels,
      t: record.t,
      from: record.last_pass_t,
      openFailure,
    };
    chart ??= readingsAround.mount(around, context);
    patch(history, record.history.map(eventRow));
    draw();
  }

  function draw() {
    const failure = current();
    patch(facts, circumstances(failure, record, state.plan));
    patch(standing, classification(failure, { brief: editable }));
    chart?.update(state.status);
    if (known === JSON.stringify(failure)) return;
    known = JSON.stringify(failure);
    load();
  }

  draw();
  const unsubscribe = subscribe(draw);
  dialog.addEventListener("close", () => {
    unsubscribe();
    chart?.destroy();
  });
}

function editor(failure, close) {
  if (mayControl()) return classifyForm(failure, state.plan, { onDone: close, onCancel: close });
  return h(
    "p.note",
    state.session.live ? "Sign in to classify this failure." : "This view is read-only.",
  );
}
