// Controls that read and write one field of the link.

import { popularItems, tally } from "../core/catalogue.js";
import { el } from "../core/dom.js";

/** @import { Link } from "../core/link.js" */

const SIZES = ["10", "20", "30", "50", "100", "200"];

/** @param {string} caption @param {HTMLElement} control */
export function field(caption, control) {
  return el("label", { class: "field" }, el("span", {}, caption), control);
}

/** @param {string} sign @param {string} meaning @param {string} focus @param {() => void} act */
export function signButton(sign, meaning, focus, act) {
  const attributes = { type: "button", class: "sign", "aria-label": meaning, title: meaning, "data-focus": focus };
  return el("button", { ...attributes, onclick: act }, sign);
}

export class Fields {
  #link;
  #changed;

  /** @param {Link} link @param {() => void} changed */
  constructor(link, changed) {
    this.#link = link;
    this.#changed = changed;
  }

  /** @param {string} name @param {HTMLSelectElement | HTMLInputElement} control */
  #bind(name, control) {
    control.name = name;
    control.value = this.#link.get(name) ?? "";
    control.addEventListener("change", () => {
      this.#link.set({ [name]: control.value });
      this.#changed();
    });
  }

  /**
   * The option with the empty value is the service's default. A value in the link that is not on offer is added.
   * @param {string} name @param {string[][]} options Each a value and its text.
   */
  #menu(name, options) {
    const current = this.#link.get(name) ?? "";
    const all = options.some(([value]) => value === current) ? options : [...options, [current, current]];
    const menu = el("select", {}, ...all.map(([value, text]) => el("option", { value }, text)));
    this.#bind(name, menu);
    return menu;
  }

  /** @param {string} caption @param {string} name @param {string[][]} options */
  select(caption, name, options) {
    return field(caption, this.#menu(name, options));
  }

  /** @param {string} caption @param {string} name @param {string} placeholder */
  number(caption, name, placeholder) {
    const input = el("input", { type: "number", min: 0, step: "any", inputmode: "decimal", placeholder });
    this.#bind(name, input);
    return field(caption, input);
  }

  /** How many of the most popular items to study. @param {string} usual */
  top(usual) {
    const options = SIZES.map((size) => [size === usual ? "" : size, `Top ${size}`]);
    return this.select("Most popular items", "top", SIZES.includes(usual) ? options : [["", usual], ...options]);
  }

  /** Offers the tags of the popular items, and is hidden if they have none. */
  tag() {
    const menu = this.#menu("tag", [["", "Any"]]);
    const labelled = field("Tag", menu);
    popularItems().then((items) => {
      const tags = tally(items.flatMap((item) => item.tags)).map(([tag]) => tag);
      menu.append(...tags.filter((tag) => tag !== menu.value).map((tag) => el("option", { value: tag }, tag)));
      labelled.hidden = menu.length === 1;
    });
    return labelled;
  }
}
