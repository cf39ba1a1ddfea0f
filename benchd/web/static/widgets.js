// The small parts that every panel is made of. A tone always comes with a word and a shape.

import { h, patch } from "./dom.js";

const VERDICTS = { open: ["accent", "Open"], pass: ["good", "Pass"], reject: ["bad", "Reject"] };
const TOAST_MS = 4000;
let toastTimer;

export const mark = () => h("span.mark", { "aria-hidden": "true" });
export const badge = (tone, text) => h("span.badge", { "data-tone": tone }, mark(), text);
export const verdictTone = (verdict) => VERDICTS[verdict][0];
export const verdictBadge = (verdict) => badge(...VERDICTS[verdict]);

export function button(label, onclick, attributes = {}) {
  return h("button", { type: "button", "data-key": label, onclick, ...attributes }, label);
}

/** It repeats a figure that stands beside it, so screen readers skip it. */
export function meter(share) {
  const within = Math.min(1, Math.max(0, share || 0));
  return h("div.meter", { "aria-hidden": "true" }, h("span", { share: within.toFixed(4) }));
}

/** One entry of a `dl`. */
export function fact(label, value, note) {
  return h("div", h("dt", label), h("dd", value), note && h("dd.note", note));
}

export function select(attributes, options) {
  return h(
    "select",
    attributes,
    options.map(([value, label]) => h("option", { value }, label)),
  );
}

export function toast(text) {
  const element = document.getElementById("toast");
  patch(element, text);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => patch(element), TOAST_MS);
}
