// The readings around one failure, from before its last passed check to after it was found.

import { get } from "../api.js";
import { button, node } from "./elements.js";
import { Stack } from "./stack.js";

const LEAST_MARGIN_SCANS = 15;

/** `context.t` is when the failure was found, and `context.from` the last passed check, if any. */
export function mount(element, context) {
  const suspect = { from: context.from ?? context.t, to: context.t };

  function home(view) {
    const margin = Math.max(0.25 * (suspect.to - suspect.from), LEAST_MARGIN_SCANS * view.scan);
    // The window may end in the future: a fresh failure's aftermath fills in as it is scanned.
    view.end = suspect.to + margin;
    view.span = view.end - Math.max(0, suspect.from - margin);
  }

  let placed = false;

  async function channels() {
    if (!placed) {
      stack.update(await get("status"));
      home(stack.view);
    }
    placed = true;
    return context.channels;
  }

  const stack = new Stack({ channels, home, suspect, openFailure: (number) => context.openFailure?.(number) });
  const tools = node("div", "chart-tools", stack.zoomButtons(), button("Back to the failure", () => stack.move(home)));
  const root = node("div", "chart chart-around", tools, stack.element);
  element.replaceChildren(root);
  return {
    update: (status) => stack.update(status),
    destroy() {
      stack.close();
      root.remove();
    },
  };
}
