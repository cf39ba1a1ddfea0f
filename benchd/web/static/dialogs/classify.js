// The form that classifies a failure. It sends only what was changed in it.

import { h } from "../dom.js";
import { select } from "../widgets.js";
import { commandForm, field, input } from "./form.js";

const TEXTS = { mode: "Mode", cause: "Cause", severity: "Severity", action_taken: "Action taken" };

export function classifyForm(failure, plan, handlers) {
  const shown = { failure_class: failure.failure_class ?? "", relevant: String(failure.relevant) };
  const texts = Object.entries(TEXTS).map(([name, label]) => {
    const control = input(name, { value: failure[name], maxlength: 10000 });
    shown[name] = control.value;
    return field(label, control);
  });

  function changes(values, names) {
    const changed = names.filter(
      (name) => values[name] !== undefined && values[name] !== shown[name],
    );
    if (!changed.length) return null;
    const typed = changed.map((name) => [
      name,
      name === "relevant" ? values[name] === "true" : values[name],
    ]);
    return { action: "classify", number: failure.number, ...Object.fromEntries(typed) };
  }

  return commandForm(
    {
      command: "failure",
      verb: "Save classification",
      fields: [
        relevance(failure),
        h("div.columns", field("Class", classControl(failure, plan)), texts),
      ],
      needsReason: true,
      body: (values) =>
        changes(values, Object.keys(shown)) ?? { action: "classify", number: failure.number },
      preview: (values) => changes(values, ["relevant", "failure_class"]),
      done: `Failure ${failure.number} classified.`,
    },
    handlers,
  );
}

function relevance(failure) {
  const choice = (value, label, meaning) =>
    h(
      "label.tick",
      h("input", {
        type: "radio",
        name: "relevant",
        value: String(value),
        checked: failure.relevant === value,
      }),
      h("span", h("b", label), " ", h("span.note", meaning)),
    );
  return h(
    "fieldset",
    h("legend", "Relevance"),
    choice(true, "Relevant", "the product caused it"),
    choice(false, "Non-relevant", "the rig or handling did"),
  );
}

function classControl({ failure_class: current }, plan) {
  // A class can be changed, but not taken away.
  if (!plan.classes.length)
    return input("failure_class", { value: current, required: current !== null });
  const names = [...new Set([current ?? "", ...plan.classes])];
  return select(
    { name: "failure_class" },
    names.map((name) => [name, name || "Not set"]),
  );
}
