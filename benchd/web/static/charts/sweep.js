// The pointer over a stack of charts: pointing reads values, and a sideways drag selects a stretch.
// The layer's `touch-action: pan-y` leaves an upright swipe to the browser, which scrolls.

import { node, stretch } from "./elements.js";

const LEAST_DRAG_PX = 8;
const WHOLE = { from: 0, to: 1 };

/** Places are shares of the layer's width. `point` gets null when the pointer leaves. */
export function sweepLayer({ point, select, reset }) {
  const cursor = node("div", "chart-cursor");
  const selection = node("div", "chart-selection");
  const layer = node("div", "chart-sweep", cursor, selection);
  cursor.hidden = selection.hidden = true;
  let start = null;

  function placeOf(event) {
    const { left, width } = layer.getBoundingClientRect();
    return Math.min(1, Math.max(0, (event.clientX - left) / width));
  }

  function swept(event) {
    const here = placeOf(event);
    if (start === null || Math.abs(here - start) * layer.clientWidth < LEAST_DRAG_PX) return null;
    return { from: Math.min(start, here), to: Math.max(start, here) };
  }

  function show(place, span) {
    cursor.hidden = place === null;
    selection.hidden = !span;
    stretch(cursor, { from: place, to: place }, WHOLE);
    if (span) stretch(selection, span, WHOLE);
    point(place);
  }

  layer.onpointerdown = (event) => {
    if (event.button || !event.isPrimary) return;
    layer.setPointerCapture(event.pointerId);
    start = placeOf(event);
    show(start, null);
  };
  layer.onpointermove = (event) => show(placeOf(event), swept(event));
  layer.onpointerup = (event) => {
    const span = swept(event);
    start = null;
    if (!span) return;
    show(null, null);
    select(span);
  };
  layer.onpointercancel = () => {
    start = null;
    show(null, null);
  };
  // A tap's reading stays, since the finger hid it.
  layer.onpointerleave = (event) => event.pointerType === "touch" || show(null, null);
  layer.ondblclick = reset;
  return layer;
}
