// A column chart, for histograms and distributions.

import { el } from "../core/dom.js";

/** @typedef {{name: string, value: number, text: string, marked?: boolean}} Column */

const CROWDED = 11;

/** @param {Column[]} columns @param {string} axis What the names measure. */
export function columnChart(columns, axis) {
  const tallest = Math.max(Number.MIN_VALUE, ...columns.map((column) => column.value));
  const column = (/** @type {Column} */ { name, value, text, marked }) =>
    el(
      "li",
      { class: marked && "marked", title: `${name}: ${text}`, "--share": Math.max(0, value) / tallest },
      el("span", { class: "name" }, name),
      el("span", { class: "plot" }, el("span", { class: "value" }, text)),
    );
  const list = el("ol", { class: columns.length > CROWDED && "crowded" }, ...columns.map(column));
  return el("figure", { class: "columns" }, list, el("figcaption", {}, axis));
}
