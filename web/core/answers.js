// The parts of the service's answers that the dashboard reads.

/** @typedef {{item: string, title: string | null}} Titled */
/** @typedef {Titled & {tags: string[]}} Item */
/** @typedef {{items: Item[], total: number}} Found */

/** @typedef {{from: number, to: number, count: number}} Bin */
/**
 * @typedef {object} Stats
 * @property {number} users
 * @property {number} items
 * @property {number} ratings
 * @property {number} events
 * @property {number} comparisons
 * @property {string[]} preferences
 * @property {string | null} preference
 * @property {{ratings_per_user: Bin[], ratings_per_score: Bin[], users_per_item: Bin[],
 *   events_per_user: Bin[]}} histograms
 * @property {{age_seconds: number, fit_seconds: number, pending_writes: number}} model
 * @property {string} model_version
 */

/** @typedef {{personalised: boolean, unknown_items: string[], preference?: string, warnings?: string[]}} Provenance */
/** @typedef {Titled & {p_pick: number, p_like: number | null, reason?: string, because?: Titled[]}} Recommended */
/** @typedef {Provenance & {items: Recommended[]}} Recommendations */
/** @typedef {{level: number, expected_loss: number, mean: number, distribution: number[]}} Prediction */
/** @typedef {Provenance & {levels: number[], predictions: Prediction[]}} Predictions */
/**
 * @typedef {Provenance & {probability: number, log_probability: number | null, standard_error?: number,
 *   support: number}} Chance
 */

/** @typedef {{items: (Item & {mean: number, ratings: number})[], matrix: number[][]}} Pairwise */
/**
 * @typedef {Item & {rank: number | null, chance: number | null, interval: number[] | null, ranks: number[] | null,
 *   comparisons: number, group: number}} Standing
 */
/** @typedef {{items: Standing[]}} Leaderboard */
/** @typedef {{items: (Item & {similarity: number})[]}} Similar */
/**
 * @typedef {{if_items: Item[], then_items: Item[], score: number, confidence: number, baseline: number,
 *   support: number}} Rule
 */
/**
 * @typedef {{kind: string, measure: string, rules: Rule[], item_count: number, summed_over: number,
 *   exhaustive: boolean}} Rules
 */
/** @typedef {Item & {cluster: number, ratings: number}} GraphNode */
/** @typedef {{source: string, target: string, lift: number}} GraphEdge */
/** @typedef {{nodes: GraphNode[], edges: GraphEdge[], threshold: number, modularity: number}} Graph */
/** @typedef {{explained: number, low: Item[], high: Item[]}} MapAxis */
/**
 * @typedef {{density: number[][], x: MapAxis, y: MapAxis, users: number, eligible_users: number,
 *   item_count: number}} UserMap
 */

export {};
