// Small parts that several charts share.

import { el } from "../core/dom.js";
import { tally } from "../core/catalogue.js";
import { blend, categoryColour } from "./colours.js";

/** @import { Item } from "../core/answers.js" */

const SHADES = 128;
const MAX_TAGS = 9;

/** A bar filled to `share`. The number beside it carries the meaning. @param {number} share @param {string} [colour] */
export function meter(share, colour) {
  const filled = Math.min(1, Math.max(0, share));
  return el("span", { class: "meter", "aria-hidden": "true", "--share": filled, "--colour": colour });
}

/** @param {string} colour */
export function swatch(colour) {
  return el("span", { class: "swatch", "--colour": colour });
}

/** @param {string[]} scale @param {string} low @param {string} high */
export function scaleLegend(scale, low, high) {
  return el("div", { class: "scale" }, low, el("span", { "--ramp": `linear-gradient(to right, ${scale})` }), high);
}

/** Colours items by their first tag. @param {Item[]} items */
export function tagColours(items) {
  const all = tally(items.flatMap((item) => item.tags.slice(0, 1))).map(([tag]) => tag);
  const tags = all.slice(0, MAX_TAGS);
  const colourOf = (/** @type {Item} */ item) => categoryColour(tags.length ? tags.indexOf(item.tags[0]) : 0);
  const hasOthers = tags.length > 0 && items.some((item) => !tags.includes(item.tags[0]));
  const entries = tags.map((tag, at) => el("li", {}, swatch(categoryColour(at)), tag));
  const others = hasOthers && el("li", {}, swatch(categoryColour(-1)), "Other");
  return { colourOf, legend: el("ul", { class: "legend", "aria-label": "First tags" }, ...entries, others) };
}

/**
 * A square canvas with a pixel for each cell.
 * @param {number} size @param {string[]} scale @param {(row: number, column: number) => number} shareAt From 0 to 1.
 */
export function raster(size, scale, shareAt) {
  const shades = Array.from({ length: SHADES + 1 }, (_, at) => [...blend(scale, at / SHADES), 255]);
  const image = new ImageData(size, size);
  for (let cell = 0; cell < size * size; cell++) {
    const share = Math.min(1, Math.max(0, shareAt(Math.floor(cell / size), cell % size)));
    image.data.set(shades[Math.round(share * SHADES)], 4 * cell);
  }
  const canvas = el("canvas", { width: size, height: size });
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}
