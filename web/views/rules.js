// Association rules.

import { meter } from "../charts/marks.js";
import { api } from "../core/api.js";
import { itemLink } from "../core/catalogue.js";
import { el } from "../core/dom.js";
import { count, percent, whole } from "../core/format.js";
import { Fields } from "../widgets/fields.js";
import { Panel, empty, note } from "../widgets/panel.js";

/** @import { Item, Rule, Rules } from "../core/answers.js" */

const KINDS = [
  ["like", "First ⇒ second"],
  ["dislike", "First ⇒ last"],
  ["pairs", "Pair ⇒ pair"],
];

/** The headings of the two sides and of the score. @type {Record<string, string[]>} */
const HEADINGS = {
  like: ["If their first is", "their second is", "Lift"],
  dislike: ["If their first is", "their last is", "Lift"],
  pairs: ["If they prefer", "they also prefer", "Information"],
};

/** @param {Item[]} items */
function side([first, second]) {
  const below = second
    ? el("span", {}, el("small", {}, "to "), itemLink(second))
    : el("small", {}, first.tags.join(", "));
  return el("div", { class: "what" }, itemLink(first), below);
}

/** @param {Rules} answer */
function render({ kind, measure, rules, item_count: size, summed_over: summed, exhaustive }) {
  const isPairs = kind === "pairs";
  if (!rules.length) {
    const needs = `${isPairs ? "four" : "two"} items${measure === "model" ? "" : " that 20 users have all ranked"}`;
    return [empty(`No rule was found. One needs at least ${needs}.`)];
  }
  const headings = [...HEADINGS[kind], "Confidence", "Support"];
  const row = (/** @type {Rule} */ rule) => {
    const score = isPairs ? rule.score.toFixed(4) : `${rule.score.toFixed(1)}×`;
    const cells = [
      side(rule.if_items),
      side(rule.then_items),
      el("div", { class: "gauge" }, el("b", {}, score), meter(rule.score / rules[0].score)),
      el(
        "div",
        { class: "what" },
        el("b", {}, percent(rule.confidence)),
        el("small", {}, `usually ${percent(rule.baseline)}`),
      ),
      whole(rule.support),
    ];
    return el("tr", {}, ...cells.map((cell, at) => el("td", { "data-heading": headings[at] }, cell)));
  };
  const head = el("thead", {}, el("tr", {}, ...headings.map((heading) => el("th", { scope: "col" }, heading))));
  return [
    el("table", { class: "rules" }, head, el("tbody", {}, ...rules.map(row))),
    note(
      isPairs
        ? "Information is mutual information, in nats. "
        : "Lift is how many times likelier the condition makes the outcome. ",
      "Support counts the users who ranked every title of the rule. ",
      `Among ${count(size, "item")}, over ${count(summed, measure === "model" ? "completed ranking" : "user")}.`,
      !exhaustive && " The search reached its bound on work; with fewer items it is complete.",
    ),
  ];
}

/** @type {import("./view.js").View} */
export const rulesView = {
  tab: "Rules",
  title: "Preferences that go together",
  lead: "The strongest rules in the population. They come from rankings alone: tags play no part in finding them.",
  needsOrder: true,
  render(link) {
    const refresh = () =>
      panel.load(api.rules(link.pick("kind", "top", "tag", "measure", "limit", "preference")), render);
    const fields = new Fields(link, refresh);
    link.set({ kind: link.get("kind") ?? "like" });
    /** @type {Panel} */
    const panel = new Panel(
      "Rules",
      fields.select("Kind", "kind", KINDS),
      fields.top("Automatic"),
      fields.tag(),
      fields.select("Measure", "measure", [
        ["", "The model"],
        ["empirical", "Plain counts"],
      ]),
      fields.select("Show", "limit", [
        ["", "20 rules"],
        ["50", "50 rules"],
        ["200", "200 rules"],
      ]),
    );
    refresh();
    return [panel.node];
  },
};
