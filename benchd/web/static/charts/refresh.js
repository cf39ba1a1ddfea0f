// When a chart fetches and draws: one request at a time, seldom, and only while it can be seen.

import { node } from "./elements.js";

const PERIOD_MS = 2000;
const RETRY_MS = 3000;

/** `fetch()` resolves to the data that `draw(data)` shows. Only the latest data are kept. */
export class Refresher {
  #data = null;
  #wanted = true;
  #urgent = false;
  #repaint = false;
  #busy = false;
  #onScreen = false;
  #notBefore = 0;
  #timer = null;
  #note = node("p", "chart-note", "Loading…");
  #listeners = new AbortController();
  #observers;

  constructor(element, { fetch, draw }) {
    Object.assign(this, { element, fetch, draw });
    this.#note.role = "status";
    element.append(this.#note);
    const { signal } = this.#listeners;
    window.addEventListener("themechange", () => this.#redraw(), { signal });
    document.addEventListener("visibilitychange", () => this.#run(), { signal });
    let width = element.clientWidth;
    const resized = () => {
      if (width !== element.clientWidth) this.#redraw();
      width = element.clientWidth;
    };
    const scrolled = (entries) => {
      this.#onScreen = entries.at(-1).isIntersecting;
      this.#run();
    };
    this.#observers = [
      new ResizeObserver(resized),
      new IntersectionObserver(scrolled, { rootMargin: "300px" }),
    ];
    for (const observer of this.#observers) observer.observe(element);
  }

  /** The run has moved on: fetch when the period is up. */
  soon() {
    this.#wanted = true;
    this.#run();
  }

  /** The user asked for something else: fetch now, and drop the answer that is on its way. */
  now() {
    this.#urgent = true;
    this.soon();
  }

  close() {
    this.#listeners.abort();
    for (const observer of this.#observers) observer.disconnect();
    clearTimeout(this.#timer);
    this.#data = null;
  }

  #redraw() {
    this.#repaint = true;
    this.#run();
  }

  async #run() {
    if (this.#busy || this.#listeners.signal.aborted || document.hidden) return;
    // The first drawing does not wait to be seen, so that the page has its height and can print.
    const watched = this.#onScreen || this.#urgent || !this.#data;
    const wait = this.#urgent ? 0 : this.#notBefore - performance.now();
    const due = this.#wanted && watched;
    clearTimeout(this.#timer);
    if (due && wait > 0) this.#timer = setTimeout(() => this.#run(), wait);
    const fetching = due && wait <= 0;
    if (!fetching && !(this.#repaint && this.#data)) return;
    this.#busy = true;
    await this.#refresh(fetching);
    this.#busy = false;
    this.#run();
  }

  async #refresh(fetching) {
    const began = performance.now();
    this.#repaint = false;
    try {
      if (fetching) {
        this.#wanted = this.#urgent = false;
        this.element.ariaBusy = "true";
        const data = await this.fetch();
        if (this.#urgent || this.#listeners.signal.aborted) return;
        this.#data = data;
      }
      await this.draw(this.#data);
      if (!fetching) return;
      this.#say("");
      // A slow computer rests four times as long as it worked.
      const worked = performance.now() - began;
      this.#notBefore = performance.now() + Math.min(5 * PERIOD_MS, Math.max(PERIOD_MS, 4 * worked));
    } catch (error) {
      this.#say(`This chart is not up to date: ${error.message}. Trying again…`);
      this.#wanted = true;
      this.#notBefore = performance.now() + RETRY_MS;
    } finally {
      this.element.ariaBusy = String(this.#urgent);
    }
  }

  #say(text) {
    this.#note.textContent = text;
    this.#note.hidden = !text;
  }
}

/** What changes when a status holds news other than the passing of time. */
export function news(status) {
  const failures = status.failures.map((failure) => [failure.relevant, failure.counts_for]);
  return JSON.stringify([status.run, status.state, status.phase?.name, failures]);
}
