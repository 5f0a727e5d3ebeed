// "This or that": a pair to choose from, and the answers so far.

import { titleOf } from "../core/catalogue.js";
import { el } from "../core/dom.js";
import { idsIn } from "../core/tiers.js";
import { signButton } from "../widgets/fields.js";
import { note } from "../widgets/panel.js";

/** @import { Item } from "../core/answers.js" */
/** @import { Person } from "../core/person.js" */
/** @import { Tiers } from "../core/tiers.js" */

/** Pairs come from this many of the most popular items, which a visitor is likeliest to know. */
const POOL = 24;

/** @param {Person} person @param {(change: () => unknown) => void} apply */
export function choiceEditor(person, apply) {
  let turn = person.choices.length;

  /** Neighbours in popularity meet first, and then items further apart. @param {Item[]} popular */
  function nextPair(popular) {
    const pool = popular.slice(0, POOL).map((item) => item.item);
    const gap = 1 + Math.floor((2 * turn) / pool.length);
    const offered = [pool[(2 * turn) % pool.length], pool[(2 * turn + gap) % pool.length]];
    return pool.length ? [...new Set([...person.contenders, ...offered, ...pool])].slice(0, 2) : [];
  }

  /** @param {string} text @param {string} focus @param {Tiers} [choice] None skips the pair. */
  function answerButton(text, focus, choice) {
    const answer = () => {
      if (choice) person.choices.push(choice);
      person.contenders = [];
      turn++;
    };
    return el("button", { type: "button", "data-focus": focus, onclick: () => apply(answer) }, text);
  }

  /** @param {Tiers} choice @param {number} at */
  function answerRow(choice, at) {
    const [first, second] = idsIn(choice).map(titleOf);
    const verb = choice.length > 1 ? " over " : " level with ";
    const remove = () => apply(() => person.choices.splice(at, 1));
    return el(
      "li",
      {},
      el("span", {}, el("span", { class: "title" }, first), el("small", {}, verb), el("bdi", {}, second)),
      signButton("×", `Remove ${first}${verb}${second}`, `choice ${at}`, remove),
    );
  }

  return (/** @type {Item[]} */ popular) => {
    const [one, other] = nextPair(popular);
    const pair = other !== undefined && [
      note("Which do you prefer?"),
      el(
        "div",
        { class: "pair" },
        answerButton(titleOf(one), "this", [[one], [other]]),
        el("small", {}, "or"),
        answerButton(titleOf(other), "that", [[other], [one]]),
      ),
      el("div", { class: "actions" }, answerButton("A draw", "draw", [[one, other]]), answerButton("Skip", "skip")),
    ];
    return el(
      "div",
      { class: "choices" },
      ...(pair || []),
      el("ol", { class: "entries" }, ...person.choices.map(answerRow)),
    );
  };
}
