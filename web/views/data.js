// The size and shape of the data.

import { columnChart } from "../charts/columns.js";
import { api } from "../core/api.js";
import { el } from "../core/dom.js";
import { compact, duration, percent, whole } from "../core/format.js";
import { Panel, empty } from "../widgets/panel.js";

/** @import { Bin, Stats } from "../core/answers.js" */

/** @param {string} title @param {Bin[]} bins @param {string} axis @param {string} ifEmpty */
function histogram(title, bins, axis, ifEmpty) {
  const columns = bins.map(({ from, to, count }) => ({
    name: from === to ? String(from) : `${from}–\u200b${to}`,
    value: count,
    text: compact(count),
  }));
  return el("section", {}, el("h3", {}, title), bins.length ? columnChart(columns, axis) : empty(ifEmpty));
}

/** @param {Stats} stats */
function render({ users, items, ratings, histograms, model }) {
  const facts = [
    ["Users", whole(users)],
    ["Items", whole(items)],
    ["Ratings", whole(ratings)],
    ["Density", percent(ratings / Math.max(1, users * items))],
    ["Model's age", duration(model.age_seconds)],
    ["Writes since the fit", whole(model.pending_writes)],
  ];
  return [
    el(
      "dl",
      { class: "facts" },
      ...facts.map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value))),
    ),
    el(
      "div",
      { class: "histograms" },
      histogram(
        "Items, by how often they were rated",
        histograms.ratings_per_item,
        "Ratings of the item",
        "No items yet.",
      ),
      histogram("Users, by how much they rated", histograms.ratings_per_user, "Ratings by the user", "No users yet."),
      histogram("Ratings, by score", histograms.ratings_per_score, "Score", "The data holds no scores."),
    ),
  ];
}

/** @type {import("./view.js").View} */
export const dataView = {
  tab: "Data",
  title: "The data at a glance",
  lead: "How much there is, and how it is spread over items, users and scores.",
  render() {
    const panel = new Panel("Overview");
    panel.load(api.stats(), render);
    return [panel.node];
  },
};
