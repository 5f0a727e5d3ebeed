// Places a graph's nodes by simulated forces. Nothing is random, so a link always shows the same picture.

/** @typedef {{x: number, y: number, cluster: number}} Point */

const STEPS = 300;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/**
 * Calls `force` with each pair's distance. A positive answer draws them together.
 * @param {Point[]} points @param {number[][]} pairs @param {number} most The longest move.
 * @param {(distance: number, a: Point, b: Point) => number} force
 */
function nudge(points, pairs, most, force) {
  for (const pair of pairs) {
    const [a, b] = [points[pair[0]], points[pair[1]]];
    const [dx, dy] = [b.x - a.x || 1e-6, b.y - a.y];
    const distance = Math.sqrt(dx * dx + dy * dy);
    const share = Math.max(-most, Math.min(most, force(distance, a, b))) / distance;
    a.x += dx * share;
    a.y += dy * share;
    b.x -= dx * share;
    b.y -= dy * share;
  }
}

/** @param {Point[]} points @param {"x" | "y"} axis @param {number} length @param {number} margin */
function stretch(points, axis, length, margin) {
  const values = points.map((point) => point[axis]);
  const [low, span] = [Math.min(...values), Math.max(...values) - Math.min(...values)];
  for (const point of points) point[axis] = margin + (span ? (point[axis] - low) / span : 0.5) * (length - 2 * margin);
}

/**
 * @param {number[]} clusters Each node's.
 * @param {number[][]} edges Pairs of positions.
 * @param {{width: number, height: number, spacing: number}} box `spacing` is the least distance between nodes.
 */
export function layOut(clusters, edges, { width, height, spacing }) {
  const points = clusters.map((cluster, at) => {
    const [radius, angle] = [4 * Math.sqrt(cluster + 0.5), cluster * GOLDEN_ANGLE];
    return { x: radius * Math.cos(angle) + Math.cos(at), y: radius * Math.sin(angle) + Math.sin(at), cluster };
  });
  const pairs = points.flatMap((_, a) => points.slice(0, a).map((_, b) => [a, b]));
  const gravity = 0.004 * Math.sqrt(points.length);
  for (let step = 0; step < STEPS; step++) {
    const heat = 1 - step / STEPS;
    nudge(points, pairs, 0.3, (distance, a, b) =>
      a.cluster === b.cluster ? heat * (0.002 * distance - 0.05 / distance) : (heat * -0.1) / distance ** 1.5,
    );
    nudge(points, edges, 0.3, (distance, a, b) => heat * (distance - 1) * (a.cluster === b.cluster ? 0.04 : 0.008));
    for (const point of points) {
      point.x *= 1 - (heat * gravity * height) / width;
      point.y *= 1 - (heat * gravity * width) / height;
    }
  }
  for (let pass = 0; pass < 20; pass++) {
    stretch(points, "x", width, 1.5 * spacing);
    stretch(points, "y", height, spacing);
    nudge(points, pairs, spacing, (distance) => Math.min(0, (distance - spacing) / 2));
  }
  return points;
}
