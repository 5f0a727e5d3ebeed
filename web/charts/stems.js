// A stem plot of one item's chance against each of the others.

import { itemLink } from "../core/catalogue.js";
import { el } from "../core/dom.js";
import { percent } from "../core/format.js";
import { reachOf } from "./heat-map.js";
import { tagColours } from "./marks.js";

/** @import { Item } from "../core/answers.js" */

/** Stems start from even odds. @param {{rival: Item, chance: number}[]} stems */
export function stemPlot(stems) {
  const reach = reachOf(stems.map((stem) => stem.chance));
  const { colourOf, legend } = tagColours(stems.map((stem) => stem.rival));
  const rows = stems.map(({ rival, chance }) => {
    const tip = 0.5 + (chance - 0.5) / (2 * reach);
    const shape = { "--tip": tip, "--from": Math.min(tip, 0.5), "--length": Math.abs(tip - 0.5) };
    const stem = el("span", { class: "stem", title: rival.tags.join(", "), "--colour": colourOf(rival), ...shape });
    return el("li", {}, itemLink(rival), stem, el("span", { class: "figure" }, percent(chance)));
  });
  const ticks = [-reach, 0, reach].map((offset) => el("span", {}, `${Math.round(50 + 100 * offset)}%`));
  const axis = el("li", { "aria-hidden": "true" }, el("span"), el("span", { class: "axis" }, ...ticks));
  return [el("div", { class: "legends" }, legend), el("ol", { class: "stems" }, axis, ...rows)];
}
