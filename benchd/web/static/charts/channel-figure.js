// What plotly draws for one channel: tolerance band, setpoint, readings, gaps and failures.

import { axis, trace } from "./plot.js";
import { numberTicks } from "./scales.js";

// Scans are marked one by one once each has this many pixels to itself.
const DOT_ROOM = 7;

/** The stretches of neighbouring valid readings, each a list of indices. */
function unbroken(series) {
  const runs = [[]];
  series.min.forEach((value, index) => (value === null ? runs.push([]) : runs.at(-1).push(index)));
  return runs.filter((run) => run.length);
}

/** The spans between valid readings in which there is none. */
export function gapsOf(series, window, now) {
  const { t, min } = series;
  const runs = unbroken(series);
  const end = Math.min(window.to, now);
  if (!runs.length) return [{ from: window.from, to: end }];
  const gaps = runs.slice(1).map((run, index) => ({ from: t[runs[index].at(-1)], to: t[run[0]] }));
  if (min[0] === null) gaps.push({ from: window.from, to: t[runs[0][0]] });
  if (min.at(-1) === null) gaps.push({ from: t[runs.at(-1).at(-1)], to: end });
  return gaps.filter((gap) => gap.to > window.from && gap.from < end);
}

export function bandsOf(channel, phases) {
  return phases
    .filter((phase) => Object.hasOwn(phase.bands, channel))
    .map(({ from, to, bands }) => ({ from, to, low: bands[channel][0], high: bands[channel][1] }));
}

function valueRange(series, bands) {
  const ends = bands.flatMap(({ low, high }) => [low, high]);
  const values = [...series.min, ...series.max, ...(series.setpoint ?? []), ...ends].filter(Number.isFinite);
  if (!values.length) return [0, 1];
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const room = high - low > 1e-9 * Math.abs(high) ? 0.1 * (high - low) : 0.05 * Math.abs(high) || 1;
  return [low - room, high + room];
}

function readings(series, width, theme) {
  const { t, min, max, exact } = series;
  const runs = unbroken(series);
  const along = (indices, values) => indices.map((index) => [t[index], values[index]]);
  // Thinned data are the outline of each stretch, out along the maxima and back along the minima.
  const outline = (run) => [...along(run, max), ...(exact ? [] : along(run.toReversed(), min)), null];
  const line = { color: theme.accent(), width: (exact ? 1.5 : 1.2) * theme.hair, simplify: false };
  const fill = exact ? {} : { fill: "toself", fillcolor: theme.accent(0.45) };
  // A lone reading between two gaps makes no line.
  const dotted = (exact && t.length * DOT_ROOM * theme.hair <= width ? runs : runs.filter((run) => run.length === 1)).flat();
  return [
    trace("readings", runs.flatMap(outline), { line, ...fill }),
    trace("scans", along(dotted, max), { mode: "markers", marker: { color: theme.accent(), size: 5 * theme.hair } }),
  ];
}

/** `scene` is what every chart of a stack shares; see `Stack`. */
export function channelFigure(series, scene, height) {
  const { theme, window, phases, failures, margin, width } = scene;
  const bands = bandsOf(series.channel, phases);
  const [bottom, top] = valueRange(series, bands);
  const box = ({ from, to, low, high }) => {
    const [left, right] = [Math.max(from, window.from), Math.min(to, window.to)];
    return [[left, low ?? bottom], [right, low ?? bottom], [right, high ?? top], [left, high ?? top], null];
  };
  const area = (name, spans, fillcolor, edge = "rgba(0,0,0,0)") =>
    trace(name, spans.flatMap(box), { fill: "toself", fillcolor, line: { width: 1, color: edge } });
  // Ribbons along the edges, since washes laid over the band turn to mud.
  const ribbonHeight = 0.04 * (top - bottom);
  const ribbon = (spans, low) => spans.map((span) => ({ ...span, low, high: low + ribbonHeight }));
  const uprights = (name, times, line) => trace(name, times.flatMap((t) => [[t, bottom], [t, top], null]), { line });
  const timesOf = (excused) => failures.filter((one) => (one.relevant === false) === excused).map((one) => one.t);
  const setpoint = series.setpoint?.map((value, index) => [series.t[index], value]) ?? [];
  const traces = [
    area("band", bands, theme.good(0.13)),
    area("suspect", ribbon(scene.suspects, top - ribbonHeight), theme.bad(0.45)),
    area("stops", ribbon(scene.stops, bottom), theme.warn(), theme.warn()),
    area("gaps", gapsOf(series, window, scene.now), theme.muted(0.2), theme.muted(0.2)),
    uprights("phases", phases.slice(1).map((phase) => phase.from), { color: theme.muted(0.5), width: theme.hair }),
    uprights("failures", timesOf(false), { color: theme.bad(0.75), width: theme.hair }),
    uprights("excused", timesOf(true), { color: theme.muted(), width: theme.hair, dash: "2px,3px" }),
    trace("setpoint", setpoint, { line: { color: theme.text(0.7), width: theme.hair, dash: "5px,4px", shape: "hv" } }),
    ...readings(series, width, theme),
  ];
  const layout = {
    margin,
    xaxis: axis(theme, [window.from, window.to], scene.ticks),
    yaxis: axis(theme, [bottom, top], numberTicks([bottom, top], height / (2.2 * theme.em))),
  };
  return { traces, layout };
}

/** The length of the longest label on a channel's value axis. */
export function labelLength(series, phases) {
  const ticks = numberTicks(valueRange(series, bandsOf(series.channel, phases)), 6);
  return Math.max(...ticks.map((tick) => tick.label.length));
}
