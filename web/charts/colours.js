// Scales that stay readable with any common colour blindness.

/** Orange to blue, through a neutral middle. */
export const DIVERGING = ["#8c3f04", "#e08214", "#fdd9a6", "#f7f7f5", "#b9dbee", "#3f8fc5", "#0a3f78"];
/** Ever darker, so that it also reads in grey. */
export const SEQUENTIAL = ["#fbfcf3", "#e3f3b5", "#a5dbb7", "#4fbcc2", "#1f8bbd", "#24499e", "#0b1d58"];
/** Okabe and Ito's colours, and two of Paul Tol's. A number or a tooltip repeats what each means. */
const CATEGORIES = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#c9bb2c", "#7a68c9", "#a33d6f"];
const OTHER = "#8d96a0";

/** @param {number} position Beyond the palette, or −1, it is grey. */
export function categoryColour(position) {
  return CATEGORIES[position] ?? OTHER;
}

/** Red, green and blue at `share` of the way along a scale. @param {string[]} scale @param {number} share */
export function blend(scale, share) {
  const place = Math.min(1, Math.max(0, share)) * (scale.length - 1);
  const at = Math.min(Math.floor(place), scale.length - 2);
  return [1, 3, 5].map((start) => {
    const [from, to] = [scale[at], scale[at + 1]].map((colour) => parseInt(colour.slice(start, start + 2), 16));
    return Math.round(from + (to - from) * (place - at));
  });
}
