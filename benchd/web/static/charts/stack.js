// Channel charts one above the other on one time axis, refetched for whatever the view shows.

import { get } from "../api.js";
import { bandsOf, gapsOf, labelLength } from "./channel-figure.js";
import { ChannelRow } from "./channel-row.js";
import { button, fillKey, node } from "./elements.js";
import { phaseBar, stopName, within } from "./phases.js";
import { Pins, alongTime } from "./pins.js";
import { themeOf } from "./plot.js";
import { Refresher, news } from "./refresh.js";
import { Calendar, duration } from "./scales.js";
import { sweepLayer } from "./sweep.js";
import { View } from "./view.js";

const [FEWEST_POINTS, MOST_POINTS] = [400, 1200];

export class Stack {
  view = new View();
  #rows = new Map();
  #phases = node("div", "chart-track");
  #caption = node("p", "chart-caption");
  #key = node("ul", "chart-key");
  #body = node("div", "chart-rows");
  #scene = null;
  #pointer = null;
  #news = null;
  #pins;
  #refresher;

  /**
   * `channels()` resolves to the names to show, `home()` puts the view where it began, and
   * `changed()` is called after the user moves it. `suspect` is the span in which a failure happened.
   */
  constructor({ channels, home, changed, suspect, openFailure }) {
    Object.assign(this, { channels, changed, suspect });
    this.#pins = new Pins(openFailure);
    const sweep = sweepLayer({
      point: (place) => this.#point(place),
      select: ({ from, to }) => this.#scene && this.move((view) => view.hold({ from: this.#timeAt(from), to: this.#timeAt(to) })),
      reset: () => this.move(home),
    });
    const hint = node("p", "chart-detail", "Drag across a chart to zoom");
    this.element = node("div", "chart-stack",
      this.#caption, this.#pins.element, this.#phases,
      node("div", "chart-frame", this.#body, sweep), node("div", "chart-foot", this.#key, hint));
    this.#refresher = new Refresher(this.element, { fetch: () => this.#fetch(), draw: (data) => this.#draw(data) });
  }

  /** Buttons for all that a drag can do, for a keyboard. */
  zoomButtons() {
    const mover = (sign, name, change) => button(sign, () => this.move(change), name);
    return node("div", "chart-buttons",
      mover("‹", "Earlier", (view) => view.pan(-0.5)),
      mover("−", "Zoom out", (view) => view.zoom(3)),
      mover("+", "Zoom in", (view) => view.zoom(1 / 3)),
      mover("›", "Later", (view) => view.pan(0.5)));
  }

  move(change) {
    change(this.view);
    this.changed?.();
    this.reload();
  }

  reload() {
    this.#refresher.now();
  }

  update(status) {
    Object.assign(this.view, { now: status.time_s, scan: status.scan_s });
    if (news(status) !== this.#news || this.#hasMoved()) this.#refresher.soon();
    this.#news = news(status);
  }

  close() {
    this.#refresher.close();
    for (const row of this.#rows.values()) row.close();
  }

  /** Whether there are scans in the window that are not drawn. Less than a pixel's worth can wait. */
  #hasMoved() {
    if (!this.#scene) return false;
    const { window, now, width } = this.#scene;
    const pixel = Math.min(60, (window.to - window.from) / width);
    return this.view.following ? this.view.now - now >= pixel : now < window.to && this.view.now > now;
  }

  async #fetch() {
    const channels = await this.channels();
    if (!this.view.now) this.view.now = (await get("timeline")).now;
    const window = this.view.window();
    const points = Math.min(MOST_POINTS, Math.max(FEWEST_POINTS, Math.round(this.element.clientWidth / 2)));
    // A scan beyond each end carries the line to the chart's edges.
    const wider = { from: Math.max(0, window.from - this.view.scan), to: window.to + this.view.scan };
    const now = this.view.now;
    const [timeline, ...series] = await Promise.all([
      get("timeline", window),
      ...channels.map((channel) => get("series", { channel, ...wider, points })),
    ]);
    return { window, now, timeline, series };
  }

  async #draw(data) {
    const scene = (this.#scene = sceneOf(data, this.element, this.suspect));
    const { window, calendar, margin } = scene;
    this.#keepRows(data.series.map((series) => series.channel));
    this.element.style.setProperty("--left", `${margin.l}px`);
    this.element.style.setProperty("--right", `${margin.r}px`);
    this.element.classList.toggle("has-failures", data.timeline.failures.length > 0);
    this.#phases.replaceChildren(...scene.phases.map((phase) => phaseBar(phase, window, calendar)));
    this.#pins.show(alongTime(scene.failures, window, scene.width, calendar));
    fillKey(this.#key, legend(data.series, scene));
    await Promise.all(data.series.map((series) => this.#rows.get(series.channel).draw(series, scene)));
    this.#point(this.#pointer);
  }

  #keepRows(channels) {
    const stale = this.#rows;
    if (JSON.stringify([...stale.keys()]) === JSON.stringify(channels)) return;
    this.#rows = new Map(channels.map((channel) => [channel, stale.get(channel) ?? new ChannelRow(channel)]));
    for (const [channel, row] of stale) if (!this.#rows.has(channel)) row.close();
    this.#body.append(...[...this.#rows.values()].map((row) => row.element));
  }

  #timeAt(place) {
    const { from, to } = this.#scene.window;
    return from + place * (to - from);
  }

  #point(place) {
    this.#pointer = place;
    if (!this.#scene) return;
    const { window, calendar, exact } = this.#scene;
    const t = place === null ? null : this.#timeAt(place);
    const read = [...this.#rows.values()].map((row) => row.point(t)).find(Number.isFinite);
    const grain = exact ? "every scan" : "min to max";
    if (!this.#rows.size) this.#caption.textContent = "No channel is chosen.";
    else if (t !== null) this.#caption.textContent = calendar.instant(exact ? (read ?? t) : t);
    else this.#caption.textContent = `${duration(window.to - window.from)} from ${calendar.moment(window.from)} · ${grain}`;
  }
}

function sceneOf({ window, now, timeline, series }, element, suspect) {
  const theme = themeOf(element);
  const calendar = new Calendar(timeline.clock);
  const phases = within(timeline.phases.filter((phase) => phase.state !== "planned"), window, now);
  const widest = Math.max(3, ...series.map((one) => labelLength(one, phases)));
  const margin = { l: Math.round((0.6 * widest + 1) * theme.em), r: Math.round(theme.em), t: 4, b: 2 * theme.em };
  const width = Math.max(1, element.clientWidth - margin.l - margin.r);
  return {
    theme, calendar, window, now, phases, margin, width,
    exact: series.every((one) => one.exact),
    suspects: within(suspect?.to > suspect?.from ? [suspect] : [], window, now),
    stops: within(timeline.stops, window, now),
    failures: timeline.failures.filter(({ t }) => t >= window.from && t <= window.to),
    ticks: calendar.ticks(window, width, 5.2 * theme.em),
  };
}

function legend(series, { window, now, phases, stops, suspects, failures }) {
  return [
    series.length && ["line", "Reading"],
    series.some((one) => one.setpoint?.some(Number.isFinite)) && ["setpoint", "Setpoint"],
    series.some((one) => bandsOf(one.channel, phases).length) && ["band", "Tolerance"],
    series.some((one) => gapsOf(one, window, now).length) && ["gap", "No reading"],
    suspects.length && ["suspect", "Since the last passed check"],
    stops.length && ["stop", [...new Set(stops.map(stopName))].join(" / ")],
    failures.some((failure) => failure.relevant !== false) && ["failure", "Failure"],
    failures.some((failure) => failure.relevant === false) && ["excused", "Non-relevant"],
  ];
}
