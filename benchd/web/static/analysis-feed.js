// The analysis, fetched once for all who show it: at once on news, and otherwise seldom.

import { get } from "./api.js";
import { news } from "./charts/refresh.js";

const PERIOD_MS = 5000;
const listeners = new Set();
let latest = null;
let problem = "";
let [wanted, asked] = [{}, {}];
let [busy, timer, notBefore] = [false, null, 0];

/** `listener(analysis, problem)` is called now and after each answer. Returns the way to stop. */
export function watch(listener) {
  listeners.add(listener);
  listener(latest, problem);
  return () => listeners.delete(listener);
}

export function advance(status) {
  const units = status.units.map((unit) => unit.state);
  wanted = { seq: status.seq, news: `${news(status)} ${status.verdict} ${units}` };
  fetchWhenDue();
}

async function fetchWhenDue() {
  if (busy || wanted.seq === asked.seq) return;
  clearTimeout(timer);
  const wait = wanted.news === asked.news ? notBefore - performance.now() : 0;
  if (wait > 0) {
    timer = setTimeout(fetchWhenDue, wait);
    return;
  }
  [busy, asked] = [true, wanted];
  try {
    [latest, problem] = [await get("analysis"), ""];
  } catch (error) {
    problem = `The analysis is not up to date: ${error.message}.`;
    asked = { news: asked.news };
  }
  [busy, notBefore] = [false, performance.now() + PERIOD_MS];
  for (const listener of listeners) listener(latest, problem);
  fetchWhenDue();
}
