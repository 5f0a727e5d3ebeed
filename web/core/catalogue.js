// Titles and tags, fetched once.

import { api, send } from "./api.js";
import { el } from "./dom.js";
import { label } from "./format.js";
import { addressOf } from "./link.js";

/** @import { Item, Titled } from "./answers.js" */

const POPULAR = 200;

/** @type {Map<string, string>} */
const titles = new Map();
/** @type {Promise<Item[]> | undefined} */
let popular;

/** @param {Titled} item */
export function remember(item) {
  titles.set(item.item, label(item));
}

/** @param {string} id */
export function titleOf(id) {
  return titles.get(id) ?? id;
}

/** Fetches the titles of ids that came in a link. One that fails keeps its id. @param {string[]} ids */
export async function learnTitles(ids) {
  const unknown = [...new Set(ids)].filter((id) => !titles.has(id));
  await Promise.allSettled(unknown.map(async (id) => remember(await send(api.item(id)))));
}

/** The most popular items first. They only feed suggestions, so a failure gives none. */
export function popularItems() {
  popular ??= send(api.items({ limit: POPULAR })).then(
    ({ items }) => {
      items.forEach(remember);
      return items;
    },
    () => {
      popular = undefined;
      return [];
    },
  );
  return popular;
}

/** Each tag with how often it occurs, the commonest first. @param {string[]} tags */
export function tally(tags) {
  /** @type {Map<string, number>} */
  const counts = new Map();
  for (const tag of tags) counts.set(tag, (counts.get(tag) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || a[0].localeCompare(b[0], "en"));
}

/** A title that leads to the item's own view. @param {Titled} item */
export function itemLink(item) {
  remember(item);
  return el("a", { class: "title", href: addressOf("item", { id: item.item }), title: label(item) }, label(item));
}
