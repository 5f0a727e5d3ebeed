// One item: what is like it, what is taken with it and after it, and its stem plot against the most popular.

import { meter } from "../charts/marks.js";
import { stemPlot } from "../charts/stems.js";
import { api, send } from "../core/api.js";
import { itemLink, popularItems } from "../core/catalogue.js";
import { el, redraw } from "../core/dom.js";
import { label, quoted } from "../core/format.js";
import { hasOrder } from "../core/shape.js";
import { Fields } from "../widgets/fields.js";
import { Panel, empty, noOrder, note } from "../widgets/panel.js";
import { searchBox } from "../widgets/search.js";

/** @import { Pairwise, Similar } from "../core/answers.js" */

const USUAL_TOP = "30";
const LISTED = 8;
const RELATIONS = [
  { by: undefined, title: "Similar items", meaning: "They appeal to the same people." },
  { by: "together", title: "Taken with it", meaning: "For a product page or a cart." },
  { by: "next", title: "Taken after it", meaning: "What people go on to." },
];

/** @param {string} id @param {Pairwise} answer */
function stems(id, { items, matrix }) {
  const own = items.findIndex((item) => item.item === id);
  if (own < 0) return [empty("This item is hidden, so it is in no analysis.")];
  if (items.length < 2) return [empty("There is no other item to compare it with.")];
  const all = items.map((rival, at) => ({ rival, chance: matrix[own][at] })).filter((_, at) => at !== own);
  const wins = all.filter((stem) => stem.chance > 0.5).length;
  return [
    note(`The chance that a person prefers it to each of these. It is over even odds for ${wins} of ${all.length}.`),
    ...stemPlot(all.sort((a, b) => b.chance - a.chance)),
  ];
}

/** @param {Similar} answer @param {string} meaning */
function related({ items }, meaning) {
  if (!items.length) return [empty("There is too little data on it to tell.")];
  const rows = items.map(({ similarity, ...item }) =>
    el(
      "li",
      {},
      el("div", { class: "what" }, itemLink(item), el("small", {}, item.tags.join(", "))),
      el("div", { class: "gauge" }, el("b", {}, similarity.toFixed(2)), meter(similarity)),
    ),
  );
  return [el("ol", { class: "similar" }, ...rows), note(meaning)];
}

/** @type {import("./view.js").View} */
export const itemView = {
  tab: "One item",
  title: "One title and its neighbours",
  lead: "What is like it, what people take with it and after it, and how it fares against the rest.",
  render(link, stats) {
    const choose = (/** @type {string} */ id) => {
      link.set({ id });
      refresh();
    };
    const fields = new Fields(link, refresh);
    const subject = el("div");
    const lists = RELATIONS.map((relation) => ({ ...relation, panel: new Panel(relation.title) }));
    const plot = new Panel("Stem plot", ...(hasOrder(stats) ? [fields.top(USUAL_TOP), fields.tag()] : []));
    const panels = [...lists.map((list) => list.panel), plot];
    let latest = 0;

    async function refresh() {
      const turn = ++latest;
      const id = link.get("id") ?? (await popularItems())[0]?.item;
      if (id === undefined) return panels.forEach((panel) => panel.show(empty("There are no items yet.")));
      const top = link.get("top") ?? USUAL_TOP;
      const search = api.items({ limit: top, tag: link.get("tag") });
      const [item, rivals] = await Promise.all([send(api.item(id)).catch(() => {}), send(search).catch(() => {})]);
      if (turn !== latest) return;
      redraw(subject, el("h2", { class: "subject" }, item ? label(item) : id), item ? note(item.tags.join(" · ")) : "");
      for (const { by, meaning, panel } of lists) {
        if (by === "next" && !stats.events) panel.show(empty("The data does not say in what order items were taken."));
        else panel.load(api.similar(id, { by, limit: LISTED }), (answer) => related(answer, meaning));
      }
      if (!hasOrder(stats)) return plot.show(noOrder());
      // Sent again through the panel, a failed search shows its error and offers to retry.
      if (!rivals) return void plot.load(search, () => refresh().then(() => []));
      const among = [...new Set([id, ...rivals.items.map((rival) => rival.item)])].slice(0, Number(top));
      const query = { among: among.map(quoted).join(","), ...link.pick("preference") };
      plot.load(api.pairwise(query), (answer) => stems(id, answer));
    }

    refresh();
    const head = el("section", { class: "card chosen" }, subject, searchBox("Choose a title", choose));
    const thirds = el("div", { class: "thirds" }, ...lists.map((list) => list.panel.node));
    return [el("div", { class: "stack" }, head, thirds, plot.node)];
  },
};
