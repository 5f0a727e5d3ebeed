// A box that finds an item by its title.

import { api, send } from "../core/api.js";
import { remember } from "../core/catalogue.js";
import { el, uniqueId } from "../core/dom.js";
import { label } from "../core/format.js";

/** @import { Item } from "../core/answers.js" */

const MATCHES = 8;
const PAUSE_MILLISECONDS = 120;

/** @param {string} purpose @param {(id: string) => void} chosen @param {string} [focus] */
export function searchBox(purpose, chosen, focus) {
  const list = el("ul", { id: uniqueId(), role: "listbox", "aria-label": "Matching titles", hidden: true });
  const input = el("input", {
    type: "text",
    role: "combobox",
    placeholder: `${purpose}…`,
    autocomplete: "off",
    "aria-label": purpose,
    "aria-controls": list.id,
    "aria-autocomplete": "list",
    "aria-expanded": "false",
    "data-focus": focus,
  });
  /** @type {Item[]} */
  let matches = [];
  let active = 0;
  let request = new AbortController();

  /** @param {HTMLElement[]} rows */
  function showRows(rows) {
    list.replaceChildren(...rows);
    list.hidden = !rows.length;
    input.setAttribute("aria-expanded", String(!list.hidden));
    input.removeAttribute("aria-activedescendant");
  }

  function close() {
    request.abort();
    matches = [];
    showRows([]);
  }

  /** @param {Item} item */
  function choose(item) {
    remember(item);
    input.value = "";
    close();
    chosen(item.item);
  }

  function showMatches() {
    const option = (/** @type {Item} */ item, /** @type {number} */ at) =>
      el(
        "li",
        { id: `${list.id}-${at}`, role: "option", "aria-selected": String(at === active), onclick: () => choose(item) },
        label(item),
        el("small", {}, item.tags.join(", ")),
      );
    showRows(matches.map(option));
    input.setAttribute("aria-activedescendant", `${list.id}-${active}`);
  }

  async function search() {
    request.abort();
    request = new AbortController();
    const { signal } = request;
    matches = [];
    await new Promise((resume) => setTimeout(resume, PAUSE_MILLISECONDS));
    const say = (/** @type {string} */ text) => showRows([el("li", { class: "note", role: "status" }, text)]);
    try {
      matches = (await send(api.items({ q: input.value.trim(), limit: MATCHES }), signal)).items;
      active = 0;
      if (matches.length) showMatches();
      else say("No title matches.");
    } catch (error) {
      if (!signal.aborted) say(error instanceof Error ? error.message : "The search failed.");
    }
  }

  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && matches.length) {
      active = (active + step + matches.length) % matches.length;
      showMatches();
    } else if (step) search();
    else if (event.key === "Enter" && matches.length) choose(matches[active]);
    else if (event.key === "Escape") close();
    else return;
    event.preventDefault();
  });
  input.addEventListener("input", search);
  input.addEventListener("click", search);
  input.addEventListener("blur", close);
  // Otherwise the box would lose the focus, and close, before the click arrived.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  return el("div", { class: "search" }, input, list);
}
