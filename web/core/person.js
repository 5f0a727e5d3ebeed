// The person of the "Try it" view: scores or tiers, kept in the link.

import { listField } from "./link.js";
import { idsIn, readTiers, without } from "./tiers.js";

/** @import { Stats } from "./answers.js" */
/** @import { Link } from "./link.js" */
/** @import { Tiers } from "./tiers.js" */

export class Person {
  #link;

  /** @param {Link} link @param {Stats} stats */
  constructor(link, stats) {
    this.#link = link;
    /** The scores on offer, ascending. There are none if the data has only rankings. */
    this.levels = stats.histograms.ratings_per_score.map((bin) => bin.to);
    this.usesTiers = !this.levels.length || link.get("as") === "tiers";
    const saved = link.json("ratings");
    const isRating = (/** @type {unknown} */ entry) =>
      Array.isArray(entry) && typeof entry[0] === "string" && Number.isFinite(entry[1]);
    /** @type {Map<string, number>} */
    this.ratings = new Map(Array.isArray(saved) ? saved.filter(isRating) : []);
    /** @type {Tiers} */
    this.tiers = without(readTiers(link.json("tiers")), null);
  }

  ids() {
    return this.usesTiers ? idsIn(this.tiers) : [...this.ratings.keys()];
  }

  /** A new item starts with the best score, or in a last tier of its own. @param {string} id */
  add(id) {
    if (this.ids().includes(id)) return;
    if (this.usesTiers) this.tiers.push([id]);
    else this.ratings.set(id, this.levels[this.levels.length - 1]);
  }

  clear() {
    this.ratings.clear();
    this.tiers = [];
  }

  /** Carries the order over. Tiers go back to the scores that they came from, unless they were changed. */
  switchForm() {
    const scores = [...new Set(this.ratings.values())].sort((a, b) => b - a);
    const byScore = scores.map((score) => [...this.ratings.keys()].filter((id) => this.ratings.get(id) === score));
    if (!this.usesTiers) {
      this.tiers = byScore;
    } else if (JSON.stringify(byScore) !== JSON.stringify(this.tiers)) {
      const top = this.levels.length - 1;
      const stride = Math.min(1, top / Math.max(1, this.tiers.length - 1));
      const scoreOf = (/** @type {number} */ at) => this.levels[Math.round(top - at * stride)];
      this.ratings = new Map(this.tiers.flatMap((tier, at) => idsIn([tier]).map((id) => [id, scoreOf(at)])));
    }
    this.usesTiers = !this.usesTiers;
  }

  save() {
    const [ratings, tiers] = this.usesTiers ? [[], this.tiers] : [[...this.ratings], []];
    this.#link.set({ as: this.usesTiers ? "tiers" : undefined, ratings: listField(ratings), tiers: listField(tiers) });
  }

  /** The fields of a request that describe them. */
  fields() {
    if (!this.ids().length) return {};
    return this.usesTiers ? { ranking: this.tiers } : { ratings: Object.fromEntries(this.ratings) };
  }
}
