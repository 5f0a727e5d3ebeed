// The size and shape of the data.

import { columnChart } from "../charts/columns.js";
import { api } from "../core/api.js";
import { el } from "../core/dom.js";
import { compact, duration, percent, whole } from "../core/format.js";
import { sizesOf } from "../core/shape.js";
import { Panel, empty } from "../widgets/panel.js";

/** @import { Bin, Stats } from "../core/answers.js" */

/** @param {string} title @param {Bin[]} bins @param {string} axis */
function histogram(title, bins, axis) {
  const columns = bins.map(({ from, to, count }) => ({
    name: from === to ? String(from) : `${from}–\u200b${to}`,
    value: count,
    text: compact(count),
  }));
  return bins.length > 0 && el("section", {}, el("h3", {}, title), columnChart(columns, axis));
}

/** @param {Stats} stats */
function render(stats) {
  const { users, items, ratings, events, histograms, model } = stats;
  const facts = [
    ...sizesOf(stats).map(([size, noun]) => [`${noun[0].toUpperCase()}${noun.slice(1)}s`, whole(size)]),
    ...(ratings ? [["Density", percent(ratings / (users * items))]] : []),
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
      histogram("Items, by their number of users", histograms.users_per_item, "Users who rated, compared or took it"),
      ratings > 0 && histogram("Users, by how much they rated", histograms.ratings_per_user, "Ratings by the user"),
      events > 0 && histogram("Users, by how much they did", histograms.events_per_user, "Events of the user"),
      histogram("Ratings, by score", histograms.ratings_per_score, "Score"),
    ),
    !users && empty("There are no users yet."),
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
