// Each instrument with its readings, and each output with its backlog.

import { h, patch } from "../dom.js";
import { plural, reading, sentence } from "../format.js";
import { isOver, state } from "../state.js";
import { badge, button } from "../widgets.js";
import { isStale } from "./stale.js";

const READINGS = 8;
const OUTPUT_TONES = { ok: "good", lagging: "warn", failing: "bad" };

export function mount(element) {
  const expanded = new Set();

  function instrument({ name, driver, fault }, status) {
    const readings = Object.entries(status.readings).filter(([channel]) =>
      channel.startsWith(`${name}.`),
    );
    const all = expanded.has(name);
    const toggle = () => {
      if (!expanded.delete(name)) expanded.add(name);
      update(state.status);
    };
    return h(
      "li",
      { "data-key": name },
      h("div.head", h("h3", name, " ", h("span", driver)), condition(fault, readings, status)),
      fault && h("p.error", fault),
      h(
        "dl.readings",
        readings
          .slice(0, all ? undefined : READINGS)
          .map(([channel, { value, unit }]) =>
            h(
              "div",
              h("dt", channel.slice(name.length + 1).replaceAll("_", " ")),
              h("dd", reading(value, unit)),
            ),
          ),
      ),
      readings.length > READINGS &&
        button(all ? "Show fewer" : `Show all ${readings.length}`, toggle, {
          class: "quiet",
          "data-key": "more",
        }),
    );
  }

  function update(status) {
    const outputs = status.outputs ?? [];
    patch(
      element,
      h("h2", "Instruments ", !status.daemon && h("span", "last readings")),
      h(
        "ul.rows.devices",
        status.instruments.map((each) => instrument(each, status)),
      ),
      h(
        "h2",
        "Outputs ",
        !outputs.length && h("span", status.daemon ? "none configured" : "none running"),
      ),
      h("ul.rows.devices", outputs.map(output)),
    );
  }
  return { update };
}

function condition(fault, readings, status) {
  if (fault) return badge("bad", "Fault");
  if (isStale()) return badge("muted", "Unknown");
  if (!status.daemon || isOver(status)) return badge("muted", "Idle");
  if (readings.some(([, { value }]) => value === null)) return badge("warn", "Invalid reading");
  return badge("good", "No fault");
}

function output({ name, state, behind, detail }) {
  return h(
    "li",
    { "data-key": name },
    h(
      "div.head",
      h("h3", name, " ", behind > 0 && h("span", `${plural(behind, "record")} behind`)),
      badge(OUTPUT_TONES[state], state === "ok" ? "Up to date" : sentence(state)),
    ),
    detail && h("p.note", detail),
  );
}
