// One card for each requirement and group, with its control diagram.

import * as controlDiagram from "../charts/control-diagram.js";
import { h, patch } from "../dom.js";
import { day, declared, down, duration, percent, up } from "../format.js";
import { fact, meter, verdictBadge, verdictTone } from "../widgets.js";

const RULES = { fixed: "Fixed length", failures: "Ends at a set failure", early: "Passes early" };

export function mount(element, context) {
  const cards = new Map();
  return {
    update(status) {
      const wanted = new Map(
        status.requirements.map((each) => [`${each.name}\n${each.group}`, each]),
      );
      for (const [key, card] of cards) {
        if (wanted.has(key)) continue;
        card.destroy();
        cards.delete(key);
      }
      for (const [key, requirement] of wanted) {
        if (!cards.has(key)) cards.set(key, addCard(element, requirement, context));
        cards.get(key).update(requirement, status);
      }
      element.hidden = !wanted.size;
    },
  };
}

function addCard(parent, { name, group }, context) {
  const [figures, diagram, rule] = [h("div.figures"), h("div.diagram"), h("p.note.rule")];
  const card = h(
    "article.card.requirement",
    { "aria-label": `${name} (${group})` },
    h("div", figures, diagram, rule),
  );
  parent.append(card);
  const chart = controlDiagram.mount(diagram, { ...context, name, group });
  return {
    update(requirement, status) {
      card.dataset.tone = verdictTone(requirement.verdict);
      patch(figures, summary(requirement));
      patch(rule, risks(requirement));
      chart.update(status);
    },
    destroy() {
      chart.destroy();
      card.remove();
    },
  };
}

function summary(each) {
  const { unit } = each;
  return [
    h(
      "div.head",
      h("h2", each.name, " ", h("span", `group ${each.group}`)),
      verdictBadge(each.verdict),
    ),
    h(
      "p.proven",
      h("strong", down(each.proven), " ", h("span", unit)),
      " ",
      h(
        "span",
        "proven of ",
        h("b", `${declared(each.target)}\u00a0${unit}`),
        ` at ${declared(each.confidence * 100)}\u00a0% confidence`,
      ),
    ),
    meter(each.proven / each.target),
    h(
      "dl.facts",
      fact(
        "Failures",
        declared(each.failures),
        each.failures_allowed === null ? "no number can pass" : `${each.failures_allowed} allowed`,
      ),
      fact(
        "Exposure",
        `${down(each.exposure)} ${unit}`,
        each.needed !== null && `${up(each.needed)} ${unit} needed`,
      ),
      remaining(each),
    ),
    h("p.explanation", each.explanation),
  ];
}

function remaining(each) {
  if (each.verdict !== "open") return null;
  if (each.remaining_s === null) return fact("Time to a pass", "Out of reach");
  return fact(
    "Time to a pass",
    duration(each.remaining_s),
    each.finishes_at ? day(each.finishes_at) : "no date for now",
  );
}

function risks(each) {
  return [
    `${RULES[each.stop] ?? each.stop}. True risks: a product just on target passes with a chance of `,
    h("b", percent(each.consumer_risk)),
    `; one of ${down(each.good)}\u00a0${each.unit} is rejected with `,
    h("b", percent(each.producer_risk)),
    ".",
  ];
}
