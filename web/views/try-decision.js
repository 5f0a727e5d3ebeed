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
  ["cautious", "Cautious (too high costs 3, too low 1)"],
  ["asymmetric", "Bad or good (the paper's matrix)"],
];
const CAUTIOUS = { over: 3, under: 1 };
const ASYMMETRIC_NOTE =
  "The paper's matrix only tells bad from good, so it answers 2 or 3 stars. " +
  "For a careful number of stars, choose Cautious.";

/** What the levels of a prediction are called, and the caption of their axis. @param {Person} person */
function namesOfLevels(person) {
  if (person.isByBehaviour) return ["Depth", "The weight of their deepest event: by default 1 views, 2 carts, 3 buys"];
  if (person.form === "tiers") return ["Tier", "Your tier, of which 1 is the best"];
  if (person.levels.length === 0) return ["Place", "Its place among your favourites. The last is outside them."];
  return ["Score", "Score"];
}

/** @param {string} id @param {Predictions} answer @param {Person} person @param {boolean} isAsymmetric */
function distribution(id, { levels, predictions: [prediction], warnings = [] }, person, isAsymmetric) {
  const [name, axis] = namesOfLevels(person);
  const columns = levels.map((level, at) => {
    const value = prediction.distribution[at];
    return { name: String(level), value, text: `${Math.round(100 * value)}%`, marked: level === prediction.level };
  });
  return [
    el(
      "p",
      { class: "verdict" },
      el("span", { class: "title" }, titleOf(id)),
      el("b", {}, `${name} ${prediction.level}`),
    ),
    columnChart(columns, axis),
    note(
      `The marked column has the least expected loss, ${prediction.expected_loss.toFixed(2)}. `,
      `The mean is ${prediction.mean.toFixed(2)}.`,
    ),
    ...warnings.map((warning) => note(warning)),
    isAsymmetric && warnings.length === 0 && note(ASYMMETRIC_NOTE),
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
    const needsFavourite = !person.isByBehaviour && person.levels.length === 0 && person.ids().length === 0;
    if (needsFavourite) return panel.show(empty("Add a favourite first."));
    const loss = link.get("loss") === "cautious" ? { loss: CAUTIOUS } : link.pick("loss");
    panel.load(api.predict({ ...person.fields(), items: [id], ...loss }), async (answer) => {
      await learnTitles([id]);
      return distribution(id, answer, person, link.get("loss") === "asymmetric");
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
