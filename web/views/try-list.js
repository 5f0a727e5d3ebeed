// A person's recommendations, with how each has moved since their last change.

import { meter } from "../charts/marks.js";
import { api } from "../core/api.js";
import { itemLink } from "../core/catalogue.js";
import { el } from "../core/dom.js";
import { label, percent } from "../core/format.js";
import { Fields } from "../widgets/fields.js";
import { Panel, empty, note } from "../widgets/panel.js";

/** @import { Recommendations, Recommended } from "../core/answers.js" */
/** @import { Link } from "../core/link.js" */
/** @import { Person } from "../core/person.js" */

/** @param {number} before −1 if it was not listed. @param {number} now */
function movement(before, now) {
  if (before < 0) return el("small", { class: "rise" }, "new");
  const places = Math.abs(before - now);
  return places > 0 && el("small", { class: before > now && "rise" }, `${before > now ? "▲" : "▼"}${places}`);
}

/** @param {Recommended} item @param {boolean} personalised */
function reason({ because = [] }, personalised) {
  if (because.length) return `Because of ${because.map(label).join(" · ")}`;
  return personalised ? "From the population, not from one title of yours" : "From everyone's rankings";
}

/** @param {string} caption @param {number} chance @param {number} full The chance that fills the bar. */
function gauge(caption, chance, full) {
  return el("div", { class: "gauge" }, el("small", {}, caption), el("b", {}, percent(chance)), meter(chance / full));
}

/**
 * @param {Link} link
 * @param {Person} person
 * @param {{add: (id: string) => void, inspect: (id: string) => void, listed: (first?: string) => void}} on
 */
export function recommendationPanel(link, person, on) {
  const fields = new Fields(link, refresh);
  const panel = new Panel(
    "Recommended",
    fields.select("Order", "by", [
      ["", "Best next"],
      ["preference", "Most liked"],
    ]),
    fields.tag(),
    fields.select("Estimator", "estimator", [
      ["", "Adaptive"],
      ["triangular", "Triangular (the paper's)"],
    ]),
  );
  /** @type {string[] | undefined} */
  let previous;

  /** @param {Recommendations} answer */
  function render({ items, personalised, unknown_items: unknown, warnings = [] }) {
    const likeliest = Math.max(Number.MIN_VALUE, ...items.map((item) => item.p_pick));
    const rows = items.map((item, at) => {
      const action = (/** @type {string} */ verb, /** @type {(id: string) => void} */ act) => {
        const names = { "aria-label": `${verb} ${label(item)}`, "data-focus": `${verb} ${at}` };
        return el("button", { type: "button", ...names, onclick: () => act(item.item) }, verb);
      };
      return el(
        "li",
        {},
        el(
          "div",
          { class: "rank" },
          el("b", {}, String(at + 1)),
          previous && movement(previous.indexOf(item.item), at),
        ),
        el("div", { class: "what" }, itemLink(item), el("small", {}, reason(item, personalised))),
        gauge("Picks next", item.p_pick, likeliest),
        gauge("Likes", item.p_like, 1),
        el("div", { class: "actions" }, action("Predict", on.inspect), action("Add", on.add)),
      );
    });
    previous = items.map((item) => item.item);
    on.listed(previous[0]);
    return [
      ...warnings.map((warning) => note(warning)),
      unknown.length > 0 && note(`The model does not know, and skipped: ${unknown.join(", ")}.`),
      rows.length ? el("ol", { class: "recommendations" }, ...rows) : empty("There is nothing left to recommend."),
      rows.length > 0 &&
        note("“Picks next” is the chance that this is their next title; “Likes”, that it lands in their upper half."),
    ];
  }

  function refresh() {
    const tags = link.get("tag") && [link.get("tag")];
    panel.load(api.recommend({ ...person.fields(), ...link.pick("by", "estimator"), tags, explain: true }), render);
  }

  return { node: panel.node, refresh };
}
