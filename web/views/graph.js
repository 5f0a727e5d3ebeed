// The affinity graph and its clusters.

import { categoryColour } from "../charts/colours.js";
import { swatch } from "../charts/marks.js";
import { network } from "../charts/network.js";
import { api } from "../core/api.js";
import { itemLink, tally } from "../core/catalogue.js";
import { el } from "../core/dom.js";
import { count } from "../core/format.js";
import { Fields } from "../widgets/fields.js";
import { Panel, empty, note } from "../widgets/panel.js";

/** @import { Graph, GraphNode } from "../core/answers.js" */

/** @param {GraphNode[]} members @param {(id?: string) => void} highlight */
function clusterList(members, highlight) {
  const { cluster } = members[0];
  const tags = tally(members.flatMap((node) => node.tags)).slice(0, 2);
  const summary = [count(members.length, "item"), ...tags.map(([tag, times]) => `${times} ${tag}`)].join(" · ");
  const entry = (/** @type {GraphNode} */ node) => {
    const [light, reset] = [() => highlight(node.item), () => highlight()];
    return el("li", { onmouseenter: light, onfocusin: light, onmouseleave: reset, onfocusout: reset }, itemLink(node));
  };
  return el(
    "section",
    {},
    el("h3", {}, swatch(categoryColour(cluster)), `Cluster ${cluster + 1}`),
    el("small", {}, summary),
    el("ul", {}, ...members.sort((a, b) => b.ratings - a.ratings).map(entry)),
  );
}

/** @param {Graph} answer @param {number} width */
function render({ nodes, edges, threshold, modularity }, width) {
  if (!edges.length) return [empty(`No two items have a lift above ${threshold.toFixed(2)}. Try a lower threshold.`)];
  const ends = new Set(edges.flatMap((edge) => [edge.source, edge.target]));
  const joined = nodes.filter((node) => ends.has(node.item));
  const { picture, highlight } = network(joined, edges, width);
  const clusters = [...new Set(joined.map((node) => node.cluster))].sort((a, b) => a - b);
  const lists = clusters.map((cluster) =>
    clusterList(
      joined.filter((node) => node.cluster === cluster),
      highlight,
    ),
  );
  const alone = nodes.length - joined.length;
  return [
    picture,
    note(
      `${count(edges.length, "edge")} with a lift above ${threshold.toFixed(2)}, `,
      `in ${count(clusters.length, "cluster")} of modularity ${modularity.toFixed(2)}.`,
      alone > 0 && ` Not drawn: ${count(alone, "item")} with no edge.`,
    ),
    el("div", { class: "clusters" }, ...lists),
  ];
}

/** @type {import("./view.js").View} */
export const graphView = {
  tab: "Clusters",
  title: "Titles that the same people love",
  lead: "Two titles are joined when ranking one first makes ranking the other second much likelier.",
  needsOrder: true,
  render(link) {
    const query = () => link.pick("top", "tag", "threshold", "preference");
    const refresh = () => panel.load(api.graph(query()), (answer) => render(answer, panel.body.clientWidth));
    const fields = new Fields(link, refresh);
    const threshold = fields.number("Least lift", "threshold", "Automatic");
    /** @type {Panel} */
    const panel = new Panel("Affinity graph", fields.top("100"), fields.tag(), threshold);
    refresh();
    return [panel.node];
  },
};
