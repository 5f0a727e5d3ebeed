// The editor of a person's scores, tiers, favourites, clicks or choices.

import { learnTitles, popularItems, titleOf } from "../core/catalogue.js";
import { el, redraw, uniqueId } from "../core/dom.js";
import { label } from "../core/format.js";
import { signButton } from "../widgets/fields.js";
import { card, note } from "../widgets/panel.js";
import { searchBox } from "../widgets/search.js";
import { tierEditor } from "../widgets/tier-editor.js";
import { choiceEditor } from "./try-choices.js";

/** @import { Item } from "../core/answers.js" */
/** @import { Person } from "../core/person.js" */

const FORM_NAMES = {
  scores: "Scores",
  tiers: "Tiers",
  favourites: "Favourites",
  clicks: "Clicks",
  choices: "This or that",
};
const HINTS = {
  scores: "",
  tiers: "Best first. Drag a title, or use its arrows, to tie it or to part it.",
  favourites: "The best of all that you know, best first. Even the last counts as liked.",
  clicks: "Oldest first. The latest clicks count for most.",
  choices: "Answers may contradict each other.",
};
const SUGGESTIONS = 6;
/** A person with this many items needs no more suggestions. */
const ENOUGH = 3;

/**
 * Radio buttons in a row.
 * @param {string} purpose @param {string[]} options @param {string} current @param {(at: number) => void} chosen
 * @param {string} focus
 */
function segments(purpose, options, current, chosen, focus) {
  const name = uniqueId();
  const option = (/** @type {string} */ text, /** @type {number} */ at) => {
    const state = { checked: text === current, "data-focus": `${focus} ${text}`, onchange: () => chosen(at) };
    return el("label", {}, el("input", { type: "radio", name, ...state }), text);
  };
  return el("div", { class: "segments", role: "radiogroup", "aria-label": purpose }, ...options.map(option));
}

/** @param {Person} person @param {(id: string) => void} add @param {() => void} changed */
export function personCard(person, add, changed) {
  const [actions, forms, entries] = [el("div", { class: "actions" }), el("div", { class: "forms" }), el("div")];
  const choices = choiceEditor(person, apply);
  /** @type {Item[]} */
  let popular = [];

  /** @param {() => unknown} change */
  function apply(change) {
    change();
    changed();
  }

  /** @param {[string, number]} rating */
  function ratingRow([id, score]) {
    const rate = (/** @type {number} */ at) => apply(() => person.ratings.set(id, person.levels[at]));
    return el(
      "li",
      {},
      el("span", { class: "title" }, titleOf(id)),
      segments(`Score of ${titleOf(id)}`, person.levels.map(String), String(score), rate, id),
      signButton("×", `Remove ${titleOf(id)}`, `${id} remove`, () => apply(() => person.ratings.delete(id))),
    );
  }

  /** @param {string} id @param {number} at */
  function clickRow(id, at) {
    const remove = () => apply(() => person.clicks.splice(at, 1));
    return el(
      "li",
      {},
      el("span", {}, el("small", {}, `${at + 1}. `), el("span", { class: "title" }, titleOf(id))),
      signButton("×", `Remove ${titleOf(id)}`, `click ${at}`, remove),
    );
  }

  /** @param {string} id @param {number} at */
  function favouriteRow(id, at) {
    const title = titleOf(id);
    const remove = () => person.favourites.splice(at, 1);
    const moveTo = (/** @type {number} */ place) => person.favourites.splice(Math.max(0, place), 0, ...remove());
    return el(
      "li",
      {},
      el("span", {}, el("small", {}, `${at + 1}. `), el("span", { class: "title" }, title)),
      el(
        "span",
        {},
        signButton("↑", `Move ${title} up`, `${id} up`, () => apply(() => moveTo(at - 1))),
        signButton("↓", `Move ${title} down`, `${id} down`, () => apply(() => moveTo(at + 1))),
        signButton("×", `Remove ${title}`, `${id} remove`, () => apply(remove)),
      ),
    );
  }

  const editors = {
    scores: () => el("ul", { class: "ratings" }, ...[...person.ratings].map(ratingRow)),
    tiers: () =>
      person.tiers.length > 0 && tierEditor(person.tiers, (next) => apply(() => (person.tiers = next)), "person"),
    favourites: () => el("ol", { class: "entries" }, ...person.favourites.map(favouriteRow)),
    clicks: () => el("ol", { class: "entries" }, ...person.clicks.map(clickRow)),
    choices: () => choices(popular),
  };

  function suggestions() {
    const fresh = popular.filter((item) => !person.ids().includes(item.item)).slice(0, SUGGESTIONS);
    const button = (/** @type {Item} */ item, /** @type {number} */ at) =>
      el(
        "button",
        { type: "button", "data-focus": `suggestion ${at}`, onclick: () => add(item.item) },
        `+ ${label(item)}`,
      );
    return (
      fresh.length > 0 &&
      el("div", { class: "suggestions" }, note("Or start from the most popular:"), ...fresh.map(button))
    );
  }

  function refresh() {
    const [size, form] = [person.ids().length, person.form];
    const clear = { type: "button", onclick: () => apply(() => person.clear()) };
    redraw(actions, size > 0 && el("button", clear, "Clear"));
    const names = person.forms.map((own) => FORM_NAMES[own]);
    const switchTo = (/** @type {number} */ at) => apply(() => person.switchTo(person.forms[at]));
    redraw(forms, names.length > 1 && segments("Form", names, FORM_NAMES[form], switchTo, "form"));
    const hint = size > 0 && HINTS[form] && note(HINTS[form]);
    redraw(entries, editors[form](), hint, size < ENOUGH && form !== "choices" && suggestions());
  }

  Promise.all([popularItems(), learnTitles(person.ids())]).then(([items]) => {
    popular = items;
    refresh();
  });
  refresh();
  const node = card(
    person.forms.length > 1 ? "Your taste" : "Your clicks",
    forms,
    searchBox("Add a title", add),
    entries,
  );
  node.firstElementChild?.append(actions);
  return { node, refresh };
}
