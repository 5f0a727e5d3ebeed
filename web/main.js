// Starts the dashboard, and shows the view that the address names.

import { api } from "./core/api.js";
import { el, find } from "./core/dom.js";
import { count } from "./core/format.js";
import { Link, lastAddress } from "./core/link.js";
import { hasOrder, sizesOf } from "./core/shape.js";
import { Fields } from "./widgets/fields.js";
import { askForKey } from "./widgets/key.js";
import { Panel, card, noOrder } from "./widgets/panel.js";
import { hideTooltip } from "./widgets/tooltip.js";
import { askView } from "./views/ask.js";
import { dataView } from "./views/data.js";
import { graphView } from "./views/graph.js";
import { itemView } from "./views/item.js";
import { leaderboardView } from "./views/leaderboard.js";
import { mapView } from "./views/map.js";
import { pairwiseView } from "./views/pairwise.js";
import { rulesView } from "./views/rules.js";
import { tryView } from "./views/try.js";

/** @import { Stats } from "./core/answers.js" */
/** @import { View } from "./views/view.js" */

/** @type {Map<string, View>} */
const VIEWS = new Map([
  ["try", tryView],
  ["item", itemView],
  ["leaderboard", leaderboardView],
  ["ask", askView],
  ["pairwise", pairwiseView],
  ["rules", rulesView],
  ["graph", graphView],
  ["map", mapView],
  ["data", dataView],
]);

/** @param {string} current */
function showTabs(current) {
  const tab = (/** @type {[string, View]} */ [name, view]) =>
    el(
      "a",
      { href: name === current ? undefined : lastAddress(name), "aria-current": name === current && "page" },
      view.tab,
    );
  find("nav").replaceChildren(...[...VIEWS].map(tab));
}

/** @param {View} view */
function withoutOrder(view) {
  const link = (/** @type {string} */ name) => el("a", { href: lastAddress(name) }, VIEWS.get(name)?.tab);
  return card(view.tab, noOrder(el("p", {}, link("try"), " and ", link("item"), " work on clicks and purchases.")));
}

const PREFERENCES = [
  ["stated", "Ratings and comparisons"],
  ["behaviour", "Behaviour"],
];

/** @param {Link} link @param {Stats} stats */
function preferenceMenu(link, stats) {
  const options = PREFERENCES.map(([name, text]) => [name === stats.preference ? "" : name, text]);
  const changed = () => {
    showView(stats);
    find("[name=preference]").focus();
  };
  return el("div", { class: "toolbar" }, new Fields(link, changed).select("Go by", "preference", options));
}

/** @param {Stats} stats */
function showView(stats) {
  const link = new Link();
  const name = VIEWS.has(link.view) ? link.view : "try";
  const view = VIEWS.get(name) ?? tryView;
  link.view = name;
  link.set({});
  Panel.abandonAll();
  hideTooltip();
  showTabs(name);
  document.title = `${view.tab} · rankwise`;
  const heading = el("header", { class: "intro" }, el("h1", {}, view.title), el("p", {}, view.lead));
  if (stats.preferences.length > 1 && view !== dataView) heading.append(preferenceMenu(link, stats));
  const chosen = { ...stats, preference: link.get("preference") ?? stats.preference };
  const content = view.needsOrder && !hasOrder(chosen) ? [withoutOrder(view)] : view.render(link, chosen);
  find("main").replaceChildren(heading, ...content);
}

/** @param {Stats} stats */
function start(stats) {
  const sizes = sizesOf(stats).map(([size, noun]) => count(size, noun));
  find(".colophon").textContent = [...sizes, `model ${stats.model_version}`].join(" · ");
  showView(stats);
  addEventListener("hashchange", () => {
    showView(stats);
    scrollTo(0, 0);
    find("main").focus({ preventScroll: true });
  });
}

find("#key").addEventListener("click", askForKey);
const gate = new Panel("Connecting to the service");
find("main").replaceChildren(gate.node);
gate.load(api.stats(), (stats) => {
  start(stats);
  return [];
});
