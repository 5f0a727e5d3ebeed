// Ask: the probability of any ordering, given any other.

import { meter } from "../charts/marks.js";
import { api, send } from "../core/api.js";
import { learnTitles, popularItems } from "../core/catalogue.js";
import { el, redraw } from "../core/dom.js";
import { count, percent } from "../core/format.js";
import { listField } from "../core/link.js";
import { idsIn, notation, readTiers } from "../core/tiers.js";
import { isByBehaviour } from "../core/shape.js";
import { Fields } from "../widgets/fields.js";
import { Panel, card, empty, note } from "../widgets/panel.js";
import { searchBox } from "../widgets/search.js";
import { memberName, tierEditor } from "../widgets/tier-editor.js";

/** @import { Chance } from "../core/answers.js" */
/** @import { Link } from "../core/link.js" */
/** @import { Tiers } from "../core/tiers.js" */

const THIN_SUPPORT = 20;

/** Orderings that must all hold, kept in one field of the link. */
class Orderings {
  node = el("div");

  /** @param {Link} link @param {string} name @param {() => void} changed */
  constructor(link, name, changed) {
    const saved = link.json(name);
    this.name = name;
    /** @type {Tiers[]} */
    this.all = Array.isArray(saved) ? saved.map(readTiers) : [];
    this.replace = (/** @type {Tiers[]} */ all) => {
      this.all = all;
      link.set({ [name]: listField(all.filter((tiers) => tiers.length)) });
      this.refresh();
      changed();
    };
  }

  /** Those that say something. */
  complete() {
    return this.all.filter((tiers) => tiers.length > 1);
  }

  refresh() {
    if (!this.all.length) this.all = [[]];
    redraw(this.node, ...this.all.map((tiers, at) => this.#editor(tiers, at)));
  }

  /** @param {Tiers} tiers @param {number} at */
  #editor(tiers, at) {
    const focus = `${this.name} ${at}`;
    const change = (/** @type {Tiers} */ next) =>
      this.replace(this.all.map((old) => (old === tiers ? next : old)).filter((kept) => kept.length));
    const append = (/** @type {string | null} */ member) => change(readTiers([...tiers, [member]]));
    const button = (/** @type {string} */ text, /** @type {() => void} */ onclick) =>
      el("button", { type: "button", "data-focus": `${focus} ${text}`, onclick }, text);
    return el(
      "div",
      { class: "ordering" },
      at > 0 && el("p", { class: "and" }, "and"),
      searchBox(`Add a title to the ${this.name === "event" ? "event" : "condition"}`, append, focus),
      tiers.length > 0 && tierEditor(tiers, change, focus),
      tiers.length === 1 && note("An ordering counts once it has a second tier."),
      el(
        "div",
        { class: "actions" },
        tiers.length > 0 && !tiers.flat().includes(null) && button("+ Everything else", () => append(null)),
        tiers.length > 1 &&
          at === this.all.length - 1 &&
          button("+ Another ordering", () => this.replace([...this.all, []])),
        tiers.length > 0 && button("Clear", () => change([])),
      ),
    );
  }
}

/** @param {Tiers[]} orderings */
function inWords(orderings) {
  const tier = (/** @type {Tiers[0]} */ members, /** @type {number} */ at) => [
    at > 0 && " above ",
    ...members.flatMap((member, place) => [place > 0 && " and ", el("b", {}, memberName(member))]),
  ];
  return orderings.flatMap((tiers, at) => [at > 0 && ", and ", ...tiers.flatMap(tier)]);
}

/** A chance too small for a percentage is written from its logarithm. @param {Chance} chance */
function headline({ probability, log_probability: log }) {
  if (log === null || probability >= 1e-5) return percent(probability);
  const exponent = Math.floor(log / Math.LN10);
  return `${(10 ** (log / Math.LN10 - exponent)).toFixed(1)}e${exponent}`;
}

/** @param {Chance} chance @param {Chance | undefined} overall @param {Tiers[]} events @param {Tiers[]} given */
function answer(chance, overall, events, given) {
  const bar = (/** @type {string} */ caption, /** @type {Chance} */ own, colour = "var(--accent)") =>
    el("div", { class: "gauge" }, el("small", {}, caption), el("b", {}, headline(own)), meter(own.probability, colour));
  const who = given.length ? ["of the people who put ", ...inWords(given), " also put "] : ["of people put "];
  const error = chance.standard_error ? ` The standard error from sampling is ${percent(chance.standard_error)}.` : "";
  return [
    el("p", { class: "headline" }, headline(chance)),
    el("p", { class: "sentence" }, ...who, ...inWords(events), "."),
    overall ? bar("With the condition", chance) : meter(chance.probability),
    overall && bar("Without it", overall, "var(--muted)"),
    el(
      "p",
      { class: "support" },
      el("b", {}, `Support: ${count(chance.support, "user")}`),
      " ranked every title named.",
      error,
    ),
    chance.support < THIN_SUPPORT &&
      note("With so few, the answer rests mostly on the model's completion of other rankings."),
    ...(chance.warnings ?? []).map((warning) => note(warning)),
  ];
}

/** @type {import("./view.js").View} */
export const askView = {
  tab: "Ask",
  title: "How likely is an ordering?",
  lead: "Put titles in order to make an event. Add a condition to ask only about the people for whom it holds.",
  needsOrder: true,
  render(link, stats) {
    const [events, given] = ["event", "given"].map((name) => new Orderings(link, name, refresh));
    const estimators = [
      ["", "Adaptive"],
      ["triangular", "Triangular (the paper's)"],
    ];
    const hasEstimators = !isByBehaviour(stats);
    const controls = hasEstimators ? [new Fields(link, refresh).select("Estimator", "estimator", estimators)] : [];
    const panel = new Panel("Probability", ...controls);

    async function showExample() {
      const ids = (await popularItems()).map((item) => [item.item]);
      // A late answer must not rewrite the address of the next view.
      if (!panel.node.isConnected) return;
      // A condition says little where each person made one comparison.
      given.replace(ids.length >= 4 && (stats.ratings > 0 || isByBehaviour(stats)) ? [ids.slice(2, 4)] : []);
      events.replace([ids.slice(0, 2)]);
    }

    function refresh() {
      const [asked, assumed] = [events.complete(), given.complete()];
      if (!asked.length) {
        const example = el("button", { type: "button", class: "primary", onclick: showExample }, "Show an example");
        return panel.show(empty("An event needs two titles, one above the other.", example));
      }
      const query = { event: asked.map(notation), ...link.pick("preference", ...(hasEstimators ? ["estimator"] : [])) };
      panel.load(api.probability({ ...query, given: assumed.map(notation) }), async (chance, signal) => {
        const overall = assumed.length ? await send(api.probability(query), signal) : undefined;
        await titles;
        return answer(chance, overall, asked, assumed);
      });
    }

    const redrawEditors = () => [events, given].forEach((orderings) => orderings.refresh());
    const titles = learnTitles([...events.all, ...given.all].flatMap(idsIn)).then(redrawEditors);
    redrawEditors();
    if (link.get("event") || link.get("given")) refresh();
    else showExample();
    const editors = el("div", { class: "stack" }, card("Event", events.node), card("Condition (optional)", given.node));
    return [el("div", { class: "halves" }, editors, panel.node)];
  },
};
