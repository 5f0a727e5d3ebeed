// A ranking as tie groups, best first. `null` stands for every other item.

import { quoted } from "./format.js";

/** @typedef {string | null} Member */
/** @typedef {Member[][]} Tiers */

/** Whatever of `value` is a ranking. @param {unknown} value @returns {Tiers} */
export function readTiers(value) {
  const seen = new Set();
  const isNew = (/** @type {unknown} */ member) =>
    (member === null || typeof member === "string") && !seen.has(member) && seen.add(member);
  const tiers = Array.isArray(value) ? value.filter(Array.isArray) : [];
  return tiers.map((tier) => tier.filter(isNew)).filter((tier) => tier.length);
}

/** @param {Tiers} tiers */
export function idsIn(tiers) {
  return tiers.flat().filter((member) => member !== null);
}

/** @param {Tiers} tiers */
export function notation(tiers) {
  return tiers.map((tier) => tier.map((member) => (member === null ? "*" : quoted(member))).join(",")).join(">");
}

/** @param {Tiers} tiers @param {Member} member */
export function without(tiers, member) {
  return tiers.map((tier) => tier.filter((other) => other !== member)).filter((tier) => tier.length);
}

/**
 * Puts a member in the tier at `place`. A place that ends in ½ makes a new tier between two.
 * @param {Tiers} tiers @param {Member} member @param {number} place
 */
export function placed(tiers, member, place) {
  const next = tiers.map((tier) => tier.filter((other) => other !== member));
  if (Number.isInteger(place)) next[place]?.push(member);
  else next.splice(Math.ceil(place), 0, [member]);
  return next.filter((tier) => tier.length);
}

/**
 * One step up (−1) or down (1): out of a shared tier into its own, or from its own into the next.
 * @param {Tiers} tiers @param {Member} member @param {number} step
 */
export function stepped(tiers, member, step) {
  const at = tiers.findIndex((tier) => tier.includes(member));
  if (tiers[at].length > 1) return placed(tiers, member, at + step / 2);
  return tiers[at + step] ? placed(tiers, member, at + step) : tiers;
}
