// One item: its stem plot against the most ranked, and its nearest neighbours.

import { meter } from "../charts/marks.js";
import { stemPlot } from "../charts/stems.js";
import { api, send } from "../core/api.js";
import { itemLink, popularItems } from "../core/catalogue.js";
import { el } from "../core/dom.js";
import { count, label, quoted } from "../core/format.js";
import { Fields, field } from "../widgets/fields.js";
import { Panel, empty, note } from "../widgets/panel.js";
import { searchBox } from "../widgets/search.js";

/** @import { Pairwise, Similar } from "../core/answers.js" */

const USUAL_TOP = "30";

/** @param {string} id @param {Pairwise} answer */
function stems(id, { items, matrix }) {
  const own = items.findIndex((item) => item.item === id);
  if (own < 0) return [empty("This item is hidden, so it is in no analysis.")];
  if (items.length < 2) return [empty("There is no other item to compare it with.")];
  const all = items.map((rival, at) => ({ rival, chance: matrix[own][at] })).filter((_, at) => at !== own);
  const wins = all.filter((stem) => stem.chance > 0.5).length;
  const facts = [
    ...items[own].tags,
    count(items[own].ratings, "rating"),
    `preferred to ${wins} of these ${all.length}`,
  ];
  return [
    el("h3", { class: "subject" }, label(items[own])),
    note(facts.join(" · ")),
    ...stemPlot(all.sort((a, b) => b.chance - a.chance)),
  ];
}

/** @param {Similar} answer */
function neighbours({ items }) {
  if (!items.length) return [empty("Too few people have ranked it to tell.")];
  const rows = items.map((item) =>
    el(
      "li",
      {},
      el("div", { class: "what" }, itemLink(item), el("small", {}, item.tags.join(", "))),
      el("div", { class: "gauge" }, el("b", {}, item.similarity.toFixed(2)), meter(item.similarity)),
    ),
  );
  return [el("ol", { class: "similar" }, ...rows), note("Alike in who ranks them, and in how.")];
}

/** @type {import("./view.js").View} */
export const itemView = {
  tab: "One item",
  title: "One title against the rest",
  lead: "Each stem is the probability that a person prefers this title to another. Stems start from even odds.",
  render(link) {
    const choose = (/** @type {string} */ id) => {
      link.set({ id });
      refresh();
    };
    const fields = new Fields(link, refresh);
    const plot = new Panel(
      "Stem plot",
      field("Item", searchBox("Choose a title", choose)),
      fields.top(USUAL_TOP),
      fields.tag(),
    );
    const similar = new Panel("Similar items");
    let latest = 0;

    async function refresh() {
      const turn = ++latest;
      const id = link.get("id") ?? (await popularItems())[0]?.item;
      if (id === undefined) return [plot, similar].forEach((panel) => panel.show(empty("There are no items yet.")));
      const top = link.get("top") ?? USUAL_TOP;
      const search = api.items({ limit: top, tag: link.get("tag") });
      const rivals = await send(search).catch(() => undefined);
      if (turn !== latest) return;
      similar.load(api.similar(id), neighbours);
      // Sent again through the panel, a failed search shows its error and offers to retry.
      if (!rivals) return void plot.load(search, () => refresh().then(() => []));
      const among = [...new Set([id, ...rivals.items.map((item) => item.item)])].slice(0, Number(top));
      plot.load(api.pairwise({ among: among.map(quoted).join(",") }), (answer) => stems(id, answer));
    }

    refresh();
    return [el("div", { class: "with-aside" }, plot.node, similar.node)];
  },
};
