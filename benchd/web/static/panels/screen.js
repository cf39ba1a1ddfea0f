// A screen: each unit's result, those that failed first.

import { h, patch } from "../dom.js";
import { declared } from "../format.js";
import { isOver, state } from "../state.js";
import { badge, paged } from "../widgets.js";

const PAGE = 48;
const ORDER = ["fail", "open", "pass"];

export function mount(element) {
  let page = 0;
  const turn = (to) => {
    page = to;
    update(state.status);
  };

  function update(status) {
    const { screen } = status;
    element.hidden = !screen;
    if (!screen) return;
    const open = isOver(status) ? "No result" : "Open";
    const badges = { pass: ["good", "Pass"], fail: ["bad", "Fail"], open: ["muted", open] };
    const units = screen.units.toSorted((a, b) => ORDER.indexOf(a.result) - ORDER.indexOf(b.result));
    const [shown, controls] = paged(units, PAGE, page, turn);
    const tally = [[screen.passed, "passed"], [screen.failed, "failed"], [screen.open, open.toLowerCase()]]
      .filter(([count]) => count)
      .map(([count, word]) => `${declared(count)} ${word}`);
    patch(
      element,
      h("h2", "Screen ", h("span", tally.join(" · "))),
      h("ul.screened", shown.map((unit) => tile(unit, badges[unit.result]))),
      h("div.pager", controls),
    );
  }
  return { update };
}

function tile({ slot, serial }, [tone, word]) {
  return h("li", { "data-tone": tone }, h("p", h("b", serial), " ", h("span.note", slot)), badge(tone, word));
}
