// The leaderboard: items best first, each with its interval.

import { api } from "../core/api.js";
import { itemLink } from "../core/catalogue.js";
import { el } from "../core/dom.js";
import { percent, whole } from "../core/format.js";
import { Fields } from "../widgets/fields.js";
import { Panel, empty, note } from "../widgets/panel.js";

/** @import { Leaderboard, Standing } from "../core/answers.js" */

/** @typedef {Standing & {chance: number, interval: number[], ranks: number[]}} Placed */

/** @param {Standing} standing @returns {standing is Placed} */
function isPlaced(standing) {
  return standing.chance !== null && standing.interval !== null && standing.ranks !== null;
}

/** Items that have met, directly or through others. @param {Placed[]} group */
function table(group) {
  const from = Math.floor(10 * Math.min(0.5, ...group.map(({ interval }) => interval[0]))) / 10;
  const to = Math.ceil(10 * Math.max(0.51, ...group.map(({ interval }) => interval[1]))) / 10;
  const place = (/** @type {number} */ chance) => (chance - from) / (to - from);
  const row = (/** @type {Placed} */ standing) => {
    const { rank, chance, interval, ranks, comparisons } = standing;
    const span = interval.map(percent).join(" to ");
    const marks = { "--low": place(interval[0]), "--high": place(interval[1]), "--tip": place(chance) };
    const cells = [
      String(rank),
      itemLink(standing),
      el("span", { class: "interval", role: "img", "aria-label": span, title: span, "--even": place(0.5), ...marks }),
      el("b", {}, percent(chance)),
      [...new Set(ranks)].join("–"),
      whole(comparisons),
    ];
    return el("tr", {}, ...cells.map((cell) => el("td", {}, cell)));
  };
  const ticks = [`${Math.round(100 * from)}%`, "95% interval", `${Math.round(100 * to)}%`];
  const axis = el("span", { class: "axis" }, ...ticks.map((tick) => el("span", {}, tick)));
  const headings = ["#", "Item", axis, "Chance", "Ranks", "Comparisons"];
  return el(
    "table",
    { class: "leaderboard" },
    el("thead", {}, el("tr", {}, ...headings.map((heading) => el("th", { scope: "col" }, heading)))),
    el("tbody", {}, ...group.map(row)),
  );
}

/** @param {Leaderboard} answer */
function render({ items }) {
  if (items.length < 2) return [empty("A leaderboard needs at least two items.")];
  const placed = items.filter(isPlaced);
  const alone = items.filter((item) => !isPlaced(item));
  const groups = [...new Set(placed.map((item) => item.group))].flatMap((group, at) => [
    at > 0 && el("h3", { class: "apart" }, "Not comparable with those above: they never met, even through others"),
    table(placed.filter((item) => item.group === group)),
  ]);
  return [
    ...groups,
    alone.length > 0 && el("h3", { class: "apart" }, "Not comparable with any other here"),
    alone.length > 0 && el("p", {}, ...alone.flatMap((item, at) => [at > 0 && " · ", itemLink(item)])),
    placed.length > 0 &&
      note("The upright line marks even odds. “Ranks” are the best and the worst place that the evidence allows."),
  ];
}

/** @type {import("./view.js").View} */
export const leaderboardView = {
  tab: "Leaderboard",
  title: "Best first, and how sure that is",
  lead: "Each item's chance of being put above another of those listed. A wide interval means little evidence.",
  needsOrder: true,
  render(link) {
    const refresh = () => panel.load(api.leaderboard(link.pick("top", "tag", "preference")), render);
    const fields = new Fields(link, refresh);
    /** @type {Panel} */
    const panel = new Panel("Leaderboard", fields.top("30"), fields.tag());
    refresh();
    return [panel.node];
  },
};
