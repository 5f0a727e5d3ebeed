// Try it: describe a person, and watch the answers change.

import { el } from "../core/dom.js";
import { Person } from "../core/person.js";
import { decisionPanel } from "./try-decision.js";
import { recommendationPanel } from "./try-list.js";
import { personCard } from "./try-person.js";

/** @type {import("./view.js").View} */
export const tryView = {
  tab: "Try it",
  title: "Recommendations for anyone",
  lead: "Describe a visitor by a few titles. The list follows at once, and nothing is stored.",
  render(link, stats) {
    const person = new Person(link, stats);
    const changed = () => {
      person.save();
      editor.refresh();
      list.refresh();
    };
    const add = (/** @type {string} */ id) => {
      person.add(id);
      changed();
    };
    const editor = personCard(person, add, changed);
    const decision = decisionPanel(link, person);
    const list = recommendationPanel(link, stats, person, { add, inspect: decision.inspect, listed: decision.suggest });
    list.refresh();
    return [el("div", { class: "try" }, editor.node, list.node, decision.node)];
  },
};
