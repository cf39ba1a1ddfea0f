// Said above the figures that it undermines: the failures do not fit the law that is assumed.

import { watch } from "../analysis-feed.js";
import { h, patch } from "../dom.js";
import { mark } from "../widgets.js";

export function mount(element) {
  watch((analysis) => {
    const warnings = analysis?.warnings ?? [];
    element.hidden = !warnings.length;
    patch(
      element,
      h("h2", mark(), "The data contradict the assumed failure rate"),
      warnings.map((text) => h("p", text)),
    );
  });
  return { update() {} };
}
