// What kind of data the service holds, which decides what a view can show.

/** @import { Stats } from "./answers.js" */

/** Clicks this many times as common as ratings make the data a log of behaviour. */
const MOSTLY_EVENTS = 5;

/** Whether the view goes by how far people went with each item. @param {Stats} stats */
export function isByBehaviour(stats) {
  return stats.preference === "behaviour";
}

/** Whether the view goes by ratings, rankings or comparisons. @param {Stats} stats */
export function isByStated(stats) {
  return !isByBehaviour(stats) && stats.ratings + stats.comparisons > 0;
}

/** Whether anything puts one item above another. @param {Stats} stats */
export function hasOrder(stats) {
  return isByBehaviour(stats) || isByStated(stats);
}

/** The scores on offer, ascending. There are none unless the view goes by ratings on a scale. @param {Stats} stats */
export function levelsOf(stats) {
  return isByBehaviour(stats) ? [] : stats.histograms.ratings_per_score.map((bin) => bin.to);
}

/** How most of the people in the data are described. @param {Stats} stats */
export function usualForm(stats) {
  if (!isByStated(stats) || stats.events > MOSTLY_EVENTS * (stats.ratings + stats.comparisons)) return "clicks";
  if (stats.comparisons > stats.ratings) return "choices";
  return levelsOf(stats).length ? "scores" : "tiers";
}

/** The counts that are not zero, each with its noun. @param {Stats} stats @returns {[number, string][]} */
export function sizesOf(stats) {
  const nouns = /** @type {const} */ (["user", "item", "rating", "event", "comparison"]);
  return nouns.flatMap((noun, at) => (at < 2 || stats[`${noun}s`] ? [[stats[`${noun}s`], noun]] : []));
}
