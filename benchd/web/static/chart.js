// Charts load after the figures, and one that cannot load takes nothing else with it.

import { h } from "./dom.js";

export function mountChart(name, element, context) {
  let chart, latest, destroyed;
  import(`./charts/${name}.js`)
    .then((module) => {
      if (destroyed) return;
      chart = module.mount(element, context);
      if (latest) chart.update(latest);
    })
    .catch((error) => {
      console.error(error);
      element.replaceChildren(h("p.note", "This chart could not be loaded. Reload the page."));
    });
  return {
    update(status) {
      latest = status;
      chart?.update(status);
    },
    destroy() {
      destroyed = true;
      chart?.destroy();
    },
  };
}
