// Numbers, names and ids as text.

/** @import { Titled } from "./answers.js" */

/** @param {number} value */
export function whole(value) {
  return value.toLocaleString("en");
}

/** @param {number} value */
export function compact(value) {
  return value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
}

/** @param {number} value @param {string} noun */
export function count(value, noun) {
  return `${whole(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/** Keeps two digits of a small chance. @param {number} chance */
export function percent(chance) {
  const value = 100 * chance;
  if (value === 0 || Math.abs(value) >= 1) return `${value.toFixed(value === 0 ? 0 : 1)}%`;
  return Math.abs(value) < 0.001 ? "<0.001%" : `${value.toPrecision(2)}%`;
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 90) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

/** @param {Titled} item */
export function label(item) {
  return item.title || item.item;
}

/** An id as the notation takes it. @param {string} id */
export function quoted(id) {
  return /^[\w.-]+$/.test(id) ? id : `"${id.replace(/["\\]/g, "\\$&")}"`;
}
