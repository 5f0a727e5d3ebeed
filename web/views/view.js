/** @import { Stats } from "../core/answers.js" */
/** @import { Link } from "../core/link.js" */

/**
 * @typedef {object} View
 * @property {string} tab Its name in the navigation.
 * @property {string} title
 * @property {string} lead A sentence on what it shows.
 * @property {boolean} [needsOrder] Whether it has nothing to show without stated preferences or kinds of event.
 * @property {(link: Link, stats: Stats) => Node[]} render
 */

export {};
