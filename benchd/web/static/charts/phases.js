// Phases and stops as labelled bars along a time axis.

import { node, stretch } from "./elements.js";
import { duration } from "./scales.js";

const STOPS = { paused: "Paused", tripped: "Tripped", held: "Held", down: "Daemon down" };

export function stopName({ state }) {
  return STOPS[state] ?? state[0].toUpperCase() + state.slice(1);
}

export function phaseName({ name, repeat }) {
  return repeat > 1 ? `${name} ×${repeat}` : name;
}

/** The spans that reach into the window; one that has not ended is closed at `now`. */
export function within(spans, window, now) {
  return spans
    .map((span) => ({ ...span, to: span.to ?? now }))
    .filter((span) => span.to > window.from && span.from < window.to);
}

export function dated(span, calendar) {
  return `${calendar.moment(span.from)} to ${calendar.moment(span.to)} (${duration(span.to - span.from)})`;
}

export function phaseBar(phase, window, calendar) {
  const kind = `${phase.state}${phase.counts ? "" : " uncounted"}`;
  const bar = node("div", `chart-phase ${kind}`, node("span", "", phaseName(phase)));
  const notes = (phase.state === "planned" ? ", planned" : "") + (phase.counts ? "" : ", adds no exposure");
  bar.title = `${phaseName(phase)}: ${dated(phase, calendar)}${notes}`;
  return stretch(bar, phase, window);
}
