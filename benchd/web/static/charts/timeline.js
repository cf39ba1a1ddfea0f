// The program along the calendar: phases done, present and planned, stops and failures.

import { get } from "../api.js";
import { fillKey, node, stretch } from "./elements.js";
import { dated, phaseBar, stopName, within } from "./phases.js";
import { Pins, alongTime } from "./pins.js";
import { Refresher, news } from "./refresh.js";
import { Calendar } from "./scales.js";

export function mount(element, context) {
  const pins = new Pins(context.openFailure);
  const track = node("div", "chart-track");
  const blocks = node("div", "chart-track chart-blocks");
  const dates = node("div", "chart-dates");
  const detail = node("p", "chart-detail");
  const key = node("ul", "chart-key");
  const root = node("div", "chart chart-timeline", pins.element, track, blocks, dates, node("div", "chart-foot", key, detail));
  element.replaceChildren(root);
  let drawn = { now: -Infinity, pixel: 0 };
  let seen = null;
  let summary = "";
  let chosen = "";

  // A finger has no hover, so a tap spells out what a tooltip would.
  track.onclick = (event) => {
    const title = event.target.closest("[title]")?.title ?? "";
    chosen = title === chosen ? "" : title;
    detail.textContent = chosen || summary;
  };

  function draw(timeline) {
    const { now, end } = timeline;
    const calendar = new Calendar(timeline.clock);
    const window = { from: 0, to: Math.max(1, now, end ?? 0, timeline.phases.at(-1)?.to ?? 0) };
    const phases = within(timeline.phases, window, now);
    const stops = within(timeline.stops, window, now);
    const width = track.clientWidth;
    const ahead = window.to > now;
    track.replaceChildren(
      ...phases.map((phase) => phaseBar(phase, window, calendar)),
      ...(ahead ? [stretch(node("div", "chart-ahead"), { from: now, to: window.to }, window)] : []),
      ...stops.map((stop) => stopBar(stop, window, calendar)),
    );
    blocks.replaceChildren(...blockLabels(phases, window));
    blocks.hidden = !blocks.children.length;
    const room = 6 * parseFloat(getComputedStyle(root).fontSize);
    dates.replaceChildren(...dateLabels(calendar.ticks(window, width, room), window, (room / width) * 0.3));
    pins.show(alongTime(timeline.failures, window, width, calendar));
    root.classList.toggle("has-failures", timeline.failures.length > 0);
    fillKey(key, legend(phases, stops, timeline.failures, ahead));
    summary = `Started ${calendar.moment(0)}` + (end > now ? ` · program ends about ${calendar.moment(end)}` : "");
    detail.textContent = chosen || summary;
    drawn = { now, pixel: window.to / Math.max(width, 1) };
  }

  const refresher = new Refresher(root, { fetch: () => get("timeline"), draw });
  return {
    update(status) {
      const moved = status.time_s - drawn.now > Math.min(60, drawn.pixel);
      if (moved || news(status) !== seen) refresher.soon();
      seen = news(status);
    },
    destroy() {
      refresher.close();
      root.remove();
    },
  };
}

/** The steps of a search and the passes of a cycle are too narrow to name, so their block is. */
function blockLabels(phases, window) {
  const rows = [];
  for (const { block, from, to } of phases) {
    if (rows.at(-1)?.block === block) Object.assign(rows.at(-1), { to, several: true });
    else rows.push({ block, from, to });
  }
  return rows
    .filter((row) => row.several)
    .map((row) => stretch(Object.assign(node("div", "chart-block", row.block), { title: row.block }), row, window));
}

function stopBar(stop, window, calendar) {
  const bar = node("div", "chart-stop");
  bar.title = `${stopName(stop)}: ${dated(stop, calendar)}`;
  return stretch(bar, stop, window);
}

/** `edge` is the share of the axis, at each end, where a label would hang over. */
function dateLabels(ticks, window, edge) {
  return ticks
    .filter(({ value }) => value > edge * window.to && value < (1 - edge) * window.to)
    .map(({ value, label }) => stretch(node("span", "", label), { from: value, to: value }, window));
}

function legend(phases, stops, failures, ahead) {
  return [
    phases.some((phase) => phase.counts) && ["phase", "Adds exposure"],
    phases.some((phase) => !phase.counts) && ["uncounted", "Adds no exposure"],
    ahead && ["now", "Now"],
    ahead && ["planned", "Planned"],
    stops.length && ["stop", [...new Set(stops.map(stopName))].join(" / ")],
    failures.some((failure) => failure.relevant !== false) && ["failure", "Failure"],
    failures.some((failure) => failure.relevant === false) && ["excused", "Non-relevant"],
  ];
}
