// A density grid as filled contours.

import { SEQUENTIAL } from "./colours.js";
import { raster } from "./marks.js";

const PIXELS = 720;
const BANDS = 12;

/** Catmull and Rom's cubic through the values around `place`. @param {number[]} values @param {number} place */
function interpolated(values, place) {
  const start = Math.floor(place);
  const at = (/** @type {number} */ step) => values[Math.min(values.length - 1, Math.max(0, start + step))];
  const t = place - start;
  const a = at(-1),
    b = at(0),
    c = at(1),
    d = at(2);
  return b + 0.5 * t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)));
}

/** Shades by the square root, so that the outskirts show beside a peak. @param {number[][]} grid Rows ascend. */
export function densityPlot(grid) {
  const peak = Math.max(...grid.flat());
  const places = Array.from({ length: PIXELS }, (_, pixel) => ((pixel + 0.5) / PIXELS) * grid.length - 0.5);
  const downward = grid.map((row) => row.map((share) => Math.sqrt(share / peak))).reverse();
  const columns = places.map((place) => downward.map((row) => interpolated(row, place)));
  const band = (/** @type {number} */ row, /** @type {number} */ column) =>
    Math.floor(interpolated(columns[column], places[row]) * BANDS) / (BANDS - 1);
  const canvas = raster(PIXELS, SEQUENTIAL, band);
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", "The density of users. The titles at each side say what people there prefer.");
  return canvas;
}
