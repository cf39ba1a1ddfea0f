// Figures as text. As on the command line, they are rounded so as to promise less.

const NUMBER = new Intl.NumberFormat("en-US", { maximumFractionDigits: 12 });
const DAY = { day: "numeric", month: "short", year: "numeric" };
const TIME = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
const DAYS = new Intl.DateTimeFormat("en-GB", DAY);
const TIMES = new Intl.DateTimeFormat("en-GB", TIME);
const SPANS = [
  ["d", 86400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
];

function rounded(value, round, figures) {
  if (!value) return "0";
  const scale = 10 ** Math.max(0, figures - 1 - Math.floor(Math.log10(Math.abs(value))));
  // Sums of scan steps miss a round total in their last digits.
  return NUMBER.format(round(Number((value * scale).toFixed(6))) / scale);
}

/** For what is proven or earned. */
export const down = (value) => rounded(value, Math.floor, 4);
/** For what is needed. */
export const up = (value) => rounded(value, Math.ceil, 4);
export const declared = (value) => NUMBER.format(Number(value.toPrecision(10)));
export const percent = (fraction) => `${rounded(fraction * 100, Math.round, 3)}\u00a0%`;
export const plural = (count, noun) => `${declared(count)} ${noun}${count === 1 ? "" : "s"}`;
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function reading(value, unit) {
  return value == null ? "invalid" : `${rounded(value, Math.round, 4)} ${unit}`.trim();
}

/** Over as many hours or cycles as keep the figure readable. */
export function wearRate(rate, { unit, basis }) {
  const span = [1, 1e3, 1e6].find((each) => Math.abs(rate) * each >= 0.1) ?? 1;
  const [one, many] = basis === "hours" ? ["h", "h"] : ["cycle", "cycles"];
  const over = span === 1 ? one : `${declared(span)}\u00a0${many}`;
  return `${rounded(rate * span, Math.round, 3)}\u00a0${unit} per\u00a0${over}`;
}

/** The two largest units, such as "12 d 4 h". */
export function duration(seconds) {
  const whole = Math.round(seconds);
  const first = SPANS.findIndex(([, size]) => whole >= size);
  if (first < 0) return "0\u00a0s";
  const [[name, size], next] = SPANS.slice(first);
  const rest = next ? Math.floor((whole % size) / next[1]) : 0;
  const major = `${declared(Math.floor(whole / size))}\u00a0${name}`;
  return rest ? `${major} ${rest}\u00a0${next[0]}` : major;
}

export const ZONE = DAYS.resolvedOptions().timeZone;
export const day = (iso) => DAYS.format(new Date(iso));
export const time = (iso) => TIMES.format(new Date(iso));
export const moment = (iso) => `${day(iso)}, ${time(iso)}`;

/** Hours, cycles or both, as the plan measures exposure. */
export function exposure({ hours, cycles }, plan) {
  const bases = new Set([...plan.requirements, ...plan.wear].map((each) => each.basis));
  if (!bases.size) bases.add(plan.counter ? "cycles" : "hours");
  const parts = [bases.has("hours") && `${down(hours)}\u00a0h`];
  parts.push(bases.has("cycles") && `${declared(Math.floor(cycles))}\u00a0cycles`);
  return parts.filter(Boolean).join(" · ");
}
