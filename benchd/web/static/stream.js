// The status stream, watched: a pulled cable raises no error, it only goes quiet.

import { url } from "./api.js";

const SILENCE_MS = 5000;

/**
 * Calls `on.status` and `on.ping` until the stream breaks, then resolves: to true if the page gave
 * it up because it was hidden. A browser has six connections a host, for all of its tabs.
 */
export function follow(on) {
  return new Promise((resolve) => {
    const source = new EventSource(url("stream"));
    const listening = new AbortController();
    let timer;
    const end = (hidden) => {
      clearTimeout(timer);
      listening.abort();
      source.close();
      resolve(hidden);
    };
    const heard = () => {
      clearTimeout(timer);
      timer = setTimeout(end, SILENCE_MS, false);
    };
    for (const name of ["status", "ping"]) {
      source.addEventListener(name, (event) => {
        heard();
        on[name](JSON.parse(event.data));
      });
    }
    source.addEventListener("error", () => end(false));
    const { signal } = listening;
    document.addEventListener("visibilitychange", () => document.hidden && end(true), { signal });
    heard();
  });
}

export async function visible() {
  while (document.hidden) {
    await new Promise((seen) =>
      document.addEventListener("visibilitychange", seen, { once: true }),
    );
  }
}
