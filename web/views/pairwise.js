// The heat map of p(i > j).

import { heatMap } from "../charts/heat-map.js";
import { api } from "../core/api.js";
import { Link, addressOf } from "../core/link.js";
import { Fields } from "../widgets/fields.js";
import { Panel, empty, note } from "../widgets/panel.js";

/** @import { Item, Pairwise } from "../core/answers.js" */

/** @param {Item} above @param {Item} below */
function ask(above, below) {
  const event = JSON.stringify([[[above.item], [below.item]]]);
  location.hash = addressOf("ask", { event, ...new Link().pick("preference") });
}

/** @param {Pairwise} answer */
function render(answer) {
  if (answer.items.length < 2) return [empty("A comparison needs at least two items.")];
  const guide = "Columns are in the order of the rows, and r(i) is a row's mean. Double-click a cell to ask about it.";
  return [...heatMap(answer, ask), note(guide)];
}

/** @type {import("./view.js").View} */
export const pairwiseView = {
  tab: "Heat map",
  title: "What is preferred to what",
  lead: "Each cell is the probability that a person prefers the row's title to the column's.",
  needsOrder: true,
  render(link) {
    const refresh = () => panel.load(api.pairwise(link.pick("top", "tag", "order", "preference")), render);
    const fields = new Fields(link, refresh);
    const order = fields.select("Order", "order", [
      ["", "By preference"],
      ["tag", "By first tag"],
    ]);
    /** @type {Panel} */
    const panel = new Panel("Heat map", fields.top("30"), fields.tag(), order);
    refresh();
    return [panel.node];
  },
};
