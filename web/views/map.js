// The map of users.

import { SEQUENTIAL } from "../charts/colours.js";
import { densityPlot } from "../charts/density.js";
import { scaleLegend } from "../charts/marks.js";
import { api } from "../core/api.js";
import { itemLink } from "../core/catalogue.js";
import { el } from "../core/dom.js";
import { count, percent, whole } from "../core/format.js";
import { Fields } from "../widgets/fields.js";
import { Panel, empty, note } from "../widgets/panel.js";

/** @import { Item, UserMap } from "../core/answers.js" */

/** @param {string} side @param {string} heading @param {Item[]} items */
function compassPoint(side, heading, items) {
  const entries = items.map((item) => el("li", {}, itemLink(item)));
  return items.length > 0 && el("section", { class: side }, el("h3", {}, heading), el("ul", {}, ...entries));
}

/** @param {UserMap} answer */
function render({ density, x, y, users, eligible_users: eligible, item_count: size }) {
  if (!users) return [empty("Nobody has ranked two of these items.")];
  return [
    el(
      "div",
      { class: "map" },
      densityPlot(density),
      compassPoint("north", "↑ Higher up, people favour", y.high),
      compassPoint("south", "↓ Lower down, people favour", y.low),
      compassPoint("west", "← To the left, people favour", x.low),
      compassPoint("east", "→ To the right, people favour", x.high),
    ),
    el("div", { class: "legends" }, scaleLegend(SEQUENTIAL, "Few users", "Many")),
    note(
      `${whole(users)} of ${count(eligible, "user")}, compared on ${count(size, "item")}. The horizontal axis holds `,
      `${percent(x.explained)} of their differences, and the vertical ${percent(y.explained)}. `,
      "Those who ranked few of the items crowd together.",
    ),
  ];
}

/** @type {import("./view.js").View} */
export const mapView = {
  tab: "Map",
  title: "The landscape of taste",
  lead: "Users who rank alike lie close together, by their expected Kendall distance. Darker places hold more of them.",
  needsOrder: true,
  render(link) {
    const refresh = () => panel.load(api.map(link.pick("top", "tag", "users", "preference")), render);
    const fields = new Fields(link, refresh);
    const sample = fields.select("Sample", "users", [
      ["300", "300 users"],
      ["", "1,000 users"],
      ["2000", "2,000 users"],
    ]);
    /** @type {Panel} */
    const panel = new Panel("Map of users", fields.top("100"), fields.tag(), sample);
    refresh();
    return [panel.node];
  },
};
