// A person's recommendations, with how each has moved since their last change.

import { meter } from "../charts/marks.js";
import { api } from "../core/api.js";
import { itemLink } from "../core/catalogue.js";
import { el } from "../core/dom.js";
import { label, percent } from "../core/format.js";
import { hasOrder } from "../core/shape.js";
import { Fields } from "../widgets/fields.js";
import { Panel, empty, note } from "../widgets/panel.js";

/** @import { Recommendations, Recommended, Stats } from "../core/answers.js" */
/** @import { Link } from "../core/link.js" */
/** @import { Person } from "../core/person.js" */

const VERBS = { scores: "Add", tiers: "Add", favourites: "Add", clicks: "Click", choices: "Compare" };

/** @param {number} before −1 if it was not listed. @param {number} now */
function movement(before, now) {
  if (before < 0) return el("small", { class: "rise" }, "new");
  const places = Math.abs(before - now);
  return places > 0 && el("small", { class: before > now && "rise" }, `${before > now ? "▲" : "▼"}${places}`);
}

/** @param {Recommended} item */
function explanation({ reason, because = [] }) {
  const sources = because.length > 0 && `because of ${because.map(label).join(" · ")}`;
  return el("small", {}, reason && el("span", { class: "reason" }, reason), " ", sources);
}

/** @param {string} caption @param {number} chance @param {number} full The chance that fills the bar. */
function gauge(caption, chance, full) {
  return el("div", { class: "gauge" }, el("small", {}, caption), el("b", {}, percent(chance)), meter(chance / full));
}

/**
 * @param {Link} link
 * @param {Stats} stats
 * @param {Person} person
 * @param {{add: (id: string) => void, inspect: (id: string) => void, listed: (first?: string) => void}} on
 */
export function recommendationPanel(link, stats, person, on) {
  const fields = new Fields(link, refresh);
  const order = fields.select("Order", "by", [
    ["", "Best next"],
    ["preference", "Most liked"],
  ]);
  const estimator = fields.select("Estimator", "estimator", [
    ["", "Adaptive"],
    ["triangular", "Triangular (the paper's)"],
  ]);
  const again = fields.select("Own items", "again", [
    ["", "Left out"],
    ["yes", "May come again"],
  ]);
  const panel = new Panel("Recommended", hasOrder(stats) && order, fields.tag(), estimator, again);
  /** @type {string[] | undefined} */
  let previous;

  /** @param {Recommendations} answer */
  function render({ items, unknown_items: unknown, warnings = [] }) {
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
        el("div", { class: "what" }, itemLink(item), explanation(item)),
        gauge("Picks next", item.p_pick, likeliest),
        item.p_like !== null && gauge("Likes", item.p_like, 1),
        el(
          "div",
          { class: "actions" },
          person.hasLevels() && action("Predict", on.inspect),
          action(VERBS[person.form], on.add),
        ),
      );
    });
    const hasLikes = items.some((item) => item.p_like !== null);
    const liking = person.isByBehaviour ? "they go beyond a look at it" : "it lands in their upper half";
    const likes = hasLikes && ` “Likes” is the chance that ${liking}.`;
    const list = el("ol", { class: hasLikes ? "recommendations" : "recommendations picks-only" }, ...rows);
    previous = items.map((item) => item.item);
    on.listed(previous[0]);
    return [
      ...warnings.map((warning) => note(warning)),
      unknown.length > 0 && note(`The model does not know, and skipped: ${unknown.join(", ")}.`),
      rows.length ? list : empty("There is nothing left to recommend."),
      rows.length > 0 && note("“Picks next” is the chance that this is their next title.", likes),
    ];
  }

  function refresh() {
    const tags = link.get("tag") && [link.get("tag")];
    estimator.hidden = !person.isOneOrder();
    again.hidden = person.form !== "clicks";
    const options = { ...link.pick("by"), include_ranked: (!again.hidden && Boolean(link.get("again"))) || undefined };
    panel.load(api.recommend({ ...person.fields(), ...options, tags, explain: true }), render);
  }

  return { node: panel.node, refresh };
}
