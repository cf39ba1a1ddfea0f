// Failures as buttons laid over a chart, so that a finger or a keyboard can open them.

import { button, node } from "./elements.js";

const APART_EM = 1.9;

export class Pins {
  element = node("div", "chart-pins");
  #list = node("div", "chart-pin-list");
  #pins = new Map();

  constructor(openFailure) {
    this.openFailure = openFailure;
    this.#list.hidden = true;
    this.element.append(this.#list);
    this.element.addEventListener("focusout", (event) => {
      if (!this.element.contains(event.relatedTarget)) this.#list.hidden = true;
    });
  }

  /** Each failure is {number, x, y, title, excused}, with x and y in pixels. */
  show(failures) {
    const apart = APART_EM * parseFloat(getComputedStyle(this.element).fontSize);
    const stale = this.#pins;
    this.#pins = new Map();
    for (const group of gather(failures, apart)) {
      const [first] = group;
      // Buttons outlive a redraw, so that a click or the focus is not lost to a live update.
      const pin = stale.get(first.number) ?? this.element.insertBefore(button(""), this.#list);
      stale.delete(first.number);
      this.#pins.set(first.number, pin);
      this.#dress(pin, group);
    }
    for (const pin of stale.values()) pin.remove();
  }

  #dress(pin, group) {
    const [first] = group;
    const several = group.length > 1;
    pin.className = `chart-pin${group.every((failure) => failure.excused) ? " excused" : ""}`;
    pin.textContent = several ? `×${group.length}` : first.number;
    pin.title = pin.ariaLabel = several ? `${group.length} failures close together` : first.title;
    Object.assign(pin.style, { left: `${first.x}px`, top: `${first.y}px` });
    pin.onclick = () => (several ? this.#toggleList(group) : this.openFailure(first.number));
  }

  #toggleList(group) {
    const [{ x, y }] = group;
    const entry = (failure) => button(failure.title, () => this.openFailure(failure.number));
    const list = this.#list;
    list.hidden = !list.hidden;
    if (list.hidden) return;
    list.replaceChildren(...group.map(entry));
    const left = Math.max(0, Math.min(x, this.element.clientWidth - list.offsetWidth));
    Object.assign(list.style, { left: `${left}px`, top: `${y}px` });
  }
}

/** Groups the failures whose pins would cover each other. */
function gather(failures, apart) {
  const groups = [];
  for (const failure of failures) {
    const near = groups.findLast(([{ x, y }]) => Math.hypot(x - failure.x, y - failure.y) < apart);
    if (near) near.push(failure);
    else groups.push([failure]);
  }
  return groups;
}

/** Pins for those of a timeline's failures that lie in a window `width` pixels wide. */
export function alongTime(failures, { from, to }, width, calendar) {
  return failures
    .filter(({ t }) => t >= from && t <= to)
    .map(({ number, t, slot, serial, relevant }) => ({
      number,
      x: (width * (t - from)) / (to - from),
      y: 0,
      excused: relevant === false,
      title: `Failure ${number}: ${slot}, ${serial}, ${calendar.moment(t)}`
        + (relevant === false ? ", non-relevant" : ""),
    }));
}
