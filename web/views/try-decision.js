// One item's distribution for a person, and the decision under a loss.

import { columnChart } from "../charts/columns.js";
import { api } from "../core/api.js";
import { learnTitles, titleOf } from "../core/catalogue.js";
import { el } from "../core/dom.js";
import { Fields, field } from "../widgets/fields.js";
import { Panel, empty, note } from "../widgets/panel.js";
import { searchBox } from "../widgets/search.js";

/** @import { Predictions } from "../core/answers.js" */
/** @import { Link } from "../core/link.js" */
/** @import { Person } from "../core/person.js" */

const LOSSES = [
  ["", "Absolute"],
  ["squared", "Squared"],
  ["zero_one", "Right or wrong"],
  ["asymmetric", "Asymmetric (0 to 5 stars)"],
];

/** @param {string} id @param {Predictions} answer @param {boolean} asTiers */
function distribution(id, { levels, predictions: [prediction] }, asTiers) {
  const columns = levels.map((level, at) => {
    const value = prediction.distribution[at];
    return { name: String(level), value, text: `${Math.round(100 * value)}%`, marked: level === prediction.level };
  });
  return [
    el(
      "p",
      { class: "verdict" },
      el("span", { class: "title" }, titleOf(id)),
      el("b", {}, `${asTiers ? "Tier" : "Score"} ${prediction.level}`),
    ),
    columnChart(columns, asTiers ? "Your tier, of which 1 is the best" : "Score"),
    note(
      `The marked column has the least expected loss, ${prediction.expected_loss.toFixed(2)}. `,
      `The mean is ${prediction.mean.toFixed(2)}.`,
    ),
  ];
}

/** It follows the first recommendation until an item is chosen. @param {Link} link @param {Person} person */
export function decisionPanel(link, person) {
  const panel = new Panel(
    "Prediction",
    field("Item", searchBox("Predict a title", inspect)),
    new Fields(link, refresh).select("Loss", "loss", LOSSES),
  );
  /** @type {string | undefined} */
  let suggested;

  function refresh() {
    const id = link.get("item") ?? suggested;
    const asTiers = person.form === "tiers";
    panel.node.hidden = !person.hasLevels();
    if (panel.node.hidden) return panel.show();
    if (id === undefined) return panel.show(empty("Search for a title to see its distribution."));
    if (asTiers && person.tiers.length < 2) return panel.show(empty("Make two tiers to see where a title would fall."));
    panel.load(api.predict({ ...person.fields(), items: [id], ...link.pick("loss") }), async (answer) => {
      await learnTitles([id]);
      return distribution(id, answer, asTiers);
    });
  }

  /** @param {string} id */
  function inspect(id) {
    link.set({ item: id });
    refresh();
    panel.node.scrollIntoView({ block: "nearest" });
  }

  /** @param {string} [id] */
  function suggest(id) {
    suggested = id;
    refresh();
  }

  return { node: panel.node, inspect, suggest };
}
