// The pairwise matrix, with each item's mean beside its row.

import { itemLink } from "../core/catalogue.js";
import { el } from "../core/dom.js";
import { label, percent } from "../core/format.js";
import { hideTooltip, showTooltip } from "../widgets/tooltip.js";
import { DIVERGING } from "./colours.js";
import { meter, raster, scaleLegend, tagColours } from "./marks.js";

/** @import { Item, Pairwise } from "../core/answers.js" */

/** @type {Record<string, number[] | undefined>} */
const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

/** The furthest that any chance lies from ½, rounded up to a tenth. @param {number[]} chances */
export function reachOf(chances) {
  return Math.ceil(10 * chances.reduce((most, chance) => Math.max(most, Math.abs(chance - 0.5)), 0.01)) / 10;
}

/** @param {Pairwise} answer @param {number} reach @param {(above: Item, below: Item) => void} chosen */
function cells({ items, matrix }, reach, chosen) {
  const size = items.length;
  const cursor = el("div", { class: "cursor", hidden: true });
  const area = el(
    "div",
    { class: "cells", tabindex: 0, role: "application", "aria-label": "Heat map. Arrow keys read it; Enter asks." },
    raster(size, DIVERGING, (row, column) => 0.5 + (matrix[row][column] - 0.5) / (2 * reach)),
    cursor,
  );
  let cell = [0, 1];

  /** @param {number[]} place */
  function moveTo(place) {
    cell = place.map((at) => Math.min(size - 1, Math.max(0, Math.floor(at))));
    const [row, column] = cell;
    cursor.hidden = false;
    cursor.style.setProperty("--row", String(row));
    cursor.style.setProperty("--column", String(column));
    const { right, bottom } = cursor.getBoundingClientRect();
    const sentence = ` prefer ${label(items[row])} to ${label(items[column])}`;
    if (row === column) hideTooltip();
    else showTooltip(right, bottom, percent(matrix[row][column]), sentence);
  }

  /** @param {MouseEvent} event */
  function follow(event) {
    const { left, top, width, height } = area.getBoundingClientRect();
    moveTo([((event.clientY - top) / height) * size, ((event.clientX - left) / width) * size]);
  }

  function leave() {
    cursor.hidden = true;
    hideTooltip();
  }

  const choose = () => cell[0] !== cell[1] && chosen(items[cell[0]], items[cell[1]]);
  area.addEventListener("mousemove", follow);
  area.addEventListener("mouseleave", leave);
  area.addEventListener("dblclick", choose);
  area.addEventListener("focus", () => moveTo(cell));
  area.addEventListener("blur", leave);
  area.addEventListener("keydown", (event) => {
    const move = MOVES[event.key];
    if (event.key === "Enter") choose();
    if (!move) return;
    event.preventDefault();
    moveTo(cell.map((at, axis) => at + move[axis]));
    cursor.scrollIntoView({ block: "nearest" });
  });
  return area;
}

/** @param {Pairwise} answer @param {(above: Item, below: Item) => void} chosen */
export function heatMap(answer, chosen) {
  const { items, matrix } = answer;
  const [reach, { colourOf, legend }] = [reachOf(matrix.flat()), tagColours(items)];
  const every = items.length > 100 ? 20 : items.length > 30 ? 10 : items.length > 10 ? 5 : 1;
  const ticks = items.map((_, at) => el("span", {}, (at === 0 || (at + 1) % every === 0) && String(at + 1)));
  const names = items.map((item, at) => el("li", {}, itemLink(item), el("small", {}, String(at + 1))));
  const means = items.map((item) =>
    el("li", { title: item.tags.join(", ") }, meter(item.mean, colourOf(item)), item.mean.toFixed(2)),
  );
  const grid = el(
    "div",
    { class: "heat-map", "--size": items.length },
    el("div", { class: "ticks", "aria-hidden": "true" }, ...ticks),
    el("div", { class: "heading" }, "r(i)"),
    cells(answer, reach, chosen),
    el("ol", { class: "names" }, ...names),
    el("ol", { class: "means", "aria-label": "Mean of each row" }, ...means),
  );
  const [low, high] = [50 - 100 * reach, 50 + 100 * reach].map(Math.round);
  const scale = scaleLegend(DIVERGING, `Row preferred by ${low}%`, `${high}%`);
  return [el("div", { class: "legends" }, scale, legend), grid];
}
