// The affinity graph as a picture.

import { svg } from "../core/dom.js";
import { count, label } from "../core/format.js";
import { addressOf } from "../core/link.js";
import { hideTooltip, showTooltip } from "../widgets/tooltip.js";
import { categoryColour } from "./colours.js";
import { layOut } from "./layout.js";

/** @import { GraphEdge, GraphNode } from "../core/answers.js" */
/** @import { Point } from "./layout.js" */

const MAX_EDGES = 1500;
const LABEL_LETTERS = 22;
const LETTER_WIDTH = 6.1;
const LABEL_HEIGHT = 13;

/** @param {GraphNode} node */
function shortLabel(node) {
  const letters = [...label(node).replace(/(, The)? \(\d{4}\)$/, "")];
  return letters.length > LABEL_LETTERS ? `${letters.slice(0, LABEL_LETTERS - 1).join("")}…` : letters.join("");
}

/**
 * Labels the most ranked nodes first, each on a side where it covers nothing.
 * @param {GraphNode[]} nodes @param {Point[]} points @param {number} radius @param {number} width
 */
function labels(nodes, points, radius, width) {
  const taken = points.map(({ x, y }) => ({ x, y, across: radius, up: radius }));
  const order = nodes.map((_, at) => at).sort((a, b) => nodes[b].ratings - nodes[a].ratings);
  return order.flatMap((at) => {
    const text = shortLabel(nodes[at]);
    const [across, up] = [(text.length * LETTER_WIDTH) / 2, LABEL_HEIGHT / 2];
    const [dx, dy] = [radius + across + 2, radius + up + 1];
    const sides = [
      [dx, 0],
      [-dx, 0],
      [0, dy],
      [0, -dy],
    ];
    const boxes = sides.map(([x, y]) => ({ x: points[at].x + x, y: points[at].y + y, across, up }));
    const free = boxes.find(
      ({ x, y }) =>
        Math.abs(x - width / 2) + across < width / 2 &&
        taken.every((box) => Math.abs(box.x - x) >= box.across + across || Math.abs(box.y - y) >= box.up + up),
    );
    if (!free) return [];
    taken.push(free);
    // Anchored at the node's side, a label that is wider than guessed still leaves its node clear.
    const side = Math.sign(free.x - points[at].x);
    const anchor = { "text-anchor": ["end", "middle", "start"][side + 1] };
    return [svg("text", { class: "label", x: free.x - side * across, y: free.y, ...anchor }, text)];
  });
}

/**
 * `highlight` picks out one item and its neighbours, or with no id everything.
 * @param {GraphNode[]} nodes @param {GraphEdge[]} edges The strongest first. @param {number} width
 */
export function network(nodes, edges, width) {
  const height = Math.min(width < 500 ? 520 : 760, 220 + 8 * nodes.length);
  const radius = Math.min(10, 0.2 * Math.sqrt((width * height) / nodes.length));
  const positions = new Map(nodes.map((node, at) => [node.item, at]));
  const ends = edges.slice(0, MAX_EDGES).map((edge) => [edge.source, edge.target].map((id) => positions.get(id) ?? 0));
  const points = layOut(
    nodes.map((node) => node.cluster),
    ends,
    { width, height, spacing: 2.6 * radius },
  );

  const lines = ends.map(([a, b], at) => {
    const [from, to] = [points[a], points[b]];
    const look = { stroke: categoryColour(from.cluster === to.cluster ? from.cluster : -1) };
    const thickness = 0.6 + (2.4 * edges[at].lift) / edges[0].lift;
    return svg("line", { x1: from.x, y1: from.y, x2: to.x, y2: to.y, "stroke-width": thickness, ...look });
  });
  const dots = nodes.map((node, at) => {
    const { x, y } = points[at];
    const onmouseenter = (/** @type {MouseEvent} */ event) => {
      highlight(node.item);
      const facts = [`Cluster ${node.cluster + 1}`, count(node.ratings, "rating"), ...node.tags];
      showTooltip(event.clientX, event.clientY, label(node), ` ${facts.join(" · ")}`);
    };
    return svg(
      "a",
      { href: addressOf("item", { id: node.item }), tabindex: -1, onmouseenter, onmouseleave: () => highlight() },
      svg("circle", { cx: x, cy: y, r: radius, fill: categoryColour(node.cluster) }),
      svg("text", { x, y, "text-anchor": "middle", "font-size": 1.1 * radius }, String(node.cluster + 1)),
    );
  });

  /** @param {string} [id] */
  function highlight(id) {
    const own = id === undefined ? undefined : positions.get(id);
    const isLit = ends.map((pair) => own === undefined || pair.includes(own));
    const near = new Set(ends.filter((_, at) => isLit[at]).flat());
    lines.forEach((line, at) => line.classList.toggle("faint", !isLit[at]));
    dots.forEach((dot, at) => dot.classList.toggle("faint", own !== undefined && !near.has(at)));
    hideTooltip();
  }

  const attributes = { class: "network", viewBox: `0 0 ${width} ${height}`, role: "img" };
  const description = { "aria-label": "The graph. Its clusters are listed after it." };
  const picture = svg(
    "svg",
    { ...attributes, ...description },
    ...lines,
    ...labels(nodes, points, radius, width),
    ...dots,
  );
  return { picture, highlight };
}
