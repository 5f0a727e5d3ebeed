// The person of the "Try it" view, in one of five forms, kept in the link.

import { listField } from "./link.js";
import { isByBehaviour, isByStated, levelsOf, usualForm } from "./shape.js";
import { idsIn, readTiers, without } from "./tiers.js";

/** @import { Stats } from "./answers.js" */
/** @import { Link } from "./link.js" */
/** @import { Tiers } from "./tiers.js" */
/** @typedef {"scores" | "tiers" | "favourites" | "clicks" | "choices"} Form */

/** @param {unknown} value @returns {unknown[]} */
function listIn(value) {
  return Array.isArray(value) ? value : [];
}

/** @param {unknown} entry @returns {entry is [string, number]} */
function isRating(entry) {
  return Array.isArray(entry) && typeof entry[0] === "string" && Number.isFinite(entry[1]);
}

export class Person {
  #link;
  /** The two items of the next "this or that", as far as the visitor has named them. @type {string[]} */
  contenders = [];

  /** @param {Link} link @param {Stats} stats */
  constructor(link, stats) {
    this.#link = link;
    this.levels = levelsOf(stats);
    this.isByBehaviour = isByBehaviour(stats);
    /** The forms that the data can make sense of. @type {Form[]} */
    this.forms = isByStated(stats) ? ["tiers", "favourites", "clicks", "choices"] : ["clicks"];
    if (this.levels.length) this.forms.unshift("scores");
    const named = link.get("as") ?? (link.get("ratings") && "scores");
    /** @type {Form} */
    this.form = this.forms.find((form) => form === named) ?? usualForm(stats);
    this.ratings = new Map(listIn(link.json("ratings")).filter(isRating));
    /** @type {Tiers} */
    this.tiers = without(readTiers(link.json("tiers")), null);
    /** Best first. */
    this.favourites = [...new Set(listIn(link.json("favourites")).filter((id) => typeof id === "string"))];
    /** Oldest first. */
    this.clicks = listIn(link.json("clicks")).filter((id) => typeof id === "string");
    /** Each is two items: one above the other, or both in one tier for a draw. */
    this.choices = listIn(link.json("choices"))
      .map((choice) => without(readTiers(choice), null))
      .filter((choice) => idsIn(choice).length === 2);
  }

  ids() {
    return {
      scores: [...this.ratings.keys()],
      tiers: idsIn(this.tiers),
      favourites: this.favourites,
      clicks: this.clicks,
      choices: this.choices.flatMap(idsIn),
    }[this.form];
  }

  /** A new item starts with the best score, in the last place, as the latest click, or in the next pair. */
  add(/** @type {string} */ id) {
    if (this.form === "clicks") this.clicks.push(id);
    else if (this.form === "choices") this.contenders = [...this.contenders.filter((own) => own !== id), id].slice(-2);
    else if (this.ids().includes(id)) return;
    else if (this.form === "tiers") this.tiers.push([id]);
    else if (this.form === "favourites") this.favourites.push(id);
    else this.ratings.set(id, this.levels[this.levels.length - 1]);
  }

  clear() {
    if (this.form === "clicks") this.clicks = [];
    else if (this.form === "choices") this.choices = [];
    else if (this.form === "favourites") this.favourites = [];
    else [this.ratings, this.tiers] = [new Map(), []];
  }

  /** Scores and tiers carry their order over. Tiers go back to the scores that they came from, unless changed. */
  switchTo(/** @type {Form} */ form) {
    const scores = [...new Set(this.ratings.values())].sort((a, b) => b - a);
    const byScore = scores.map((score) => [...this.ratings.keys()].filter((id) => this.ratings.get(id) === score));
    if (this.form === "scores") {
      this.tiers = byScore;
    } else if (this.form === "tiers" && JSON.stringify(byScore) !== JSON.stringify(this.tiers)) {
      const top = this.levels.length - 1;
      const stride = Math.min(1, top / Math.max(1, this.tiers.length - 1));
      const scoreOf = (/** @type {number} */ at) => this.levels[Math.round(top - at * stride)];
      this.ratings = new Map(this.tiers.flatMap((tier, at) => idsIn([tier]).map((id) => [id, scoreOf(at)])));
    }
    this.form = form;
  }

  save() {
    const kept = (/** @type {Form} */ form, /** @type {unknown[]} */ list) => listField(this.form === form ? list : []);
    this.#link.set({
      as: this.form,
      ratings: kept("scores", [...this.ratings]),
      tiers: kept("tiers", this.tiers),
      favourites: kept("favourites", this.favourites),
      clicks: kept("clicks", this.clicks),
      choices: kept("choices", this.choices),
    });
  }

  /** Whether the triangular estimator can read them. */
  isOneOrder() {
    return this.form === "scores" || this.form === "tiers";
  }

  /** The fields of a request that describe them, and the estimator that is to read those. */
  fields() {
    const own = {
      scores: { ratings: Object.fromEntries(this.ratings) },
      tiers: { ranking: this.tiers },
      favourites: { top: this.favourites },
      clicks: { history: this.clicks },
      choices: { comparisons: this.choices },
    }[this.form];
    const options = this.isOneOrder() ? this.#link.pick("preference", "estimator") : this.#link.pick("preference");
    return { ...(this.ids().length > 0 && own), ...options };
  }

  /** Whether there are levels to predict: the data's scores or depths, or the person's own tiers or places. */
  hasLevels() {
    return this.isByBehaviour || this.levels.length > 0 || this.form === "tiers" || this.form === "favourites";
  }
}
