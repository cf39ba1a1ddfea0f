// The channel panel: range buttons and a picker above a stack of charts.

import { get } from "../api.js";
import { button, node } from "./elements.js";
import { Picker } from "./picker.js";
import { Stack } from "./stack.js";

const RANGES = [["1 h", 3600], ["6 h", 21600], ["1 d", 86400], ["7 d", 604800], ["All", null]];

export function mount(element, context) {
  const picker = new Picker(() => stack.reload());
  let offered = false;

  async function channels() {
    if (!offered) picker.offer(await get("plan"));
    offered = true;
    return picker.chosen;
  }

  const stack = new Stack({ channels, home: (view) => view.follow(null), changed: mark, openFailure: context.openFailure });
  const ranges = RANGES.map(([text, span]) => button(text, () => stack.move((view) => view.follow(span))));
  const follow = button("Follow", () =>
    stack.move((view) => (view.following ? view.hold(view.window()) : view.follow(view.span))));
  follow.title = "Keep the latest scan in sight";

  function mark() {
    const { following, span } = stack.view;
    ranges.forEach((range, index) => (range.ariaPressed = String(following && span === RANGES[index][1])));
    follow.ariaPressed = String(following);
  }

  mark();
  const tools = node("div", "chart-tools", node("div", "chart-buttons", ...ranges), follow, stack.zoomButtons(), picker.toggle);
  const root = node("div", "chart chart-channels", tools, picker.panel, stack.element);
  element.replaceChildren(root);
  return {
    update(status) {
      follow.hidden = !status.daemon || ["finished", "stopped"].includes(status.state);
      stack.update(status);
    },
    destroy() {
      stack.close();
      root.remove();
    },
  };
}
