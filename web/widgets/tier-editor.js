// Arranges items in tiers, by dragging or with buttons.

import { titleOf } from "../core/catalogue.js";
import { el } from "../core/dom.js";
import { placed, stepped, without } from "../core/tiers.js";
import { signButton } from "./fields.js";

/** @import { Member, Tiers } from "../core/tiers.js" */

/** @param {Member} member */
export function memberName(member) {
  return member === null ? "everything else" : titleOf(member);
}

/** @param {Tiers} tiers @param {(tiers: Tiers) => void} changed @param {string} name Unique on the page. */
export function tierEditor(tiers, changed, name) {
  /** @type {Member | undefined} */
  let dragged;

  /** @param {HTMLElement} target @param {number} place */
  function accepting(target, place) {
    target.addEventListener("dragover", (event) => {
      if (dragged === undefined) return;
      event.preventDefault();
      target.classList.add("target");
    });
    target.addEventListener("dragleave", () => target.classList.remove("target"));
    target.addEventListener("drop", (event) => {
      event.preventDefault();
      if (dragged !== undefined) changed(placed(tiers, dragged, place));
    });
    return target;
  }

  /** @param {Member} member */
  function chip(member) {
    const [title, focus] = [memberName(member), `${name} ${JSON.stringify(member)}`];
    const ondragstart = (/** @type {DragEvent} */ event) => {
      dragged = member;
      event.dataTransfer?.setData("text/plain", title);
    };
    return el(
      "div",
      { class: "chip", draggable: "true", ondragstart, ondragend: () => (dragged = undefined) },
      el(member === null ? "em" : "span", { class: "title" }, title),
      signButton("↑", `Move ${title} up`, `${focus} up`, () => changed(stepped(tiers, member, -1))),
      signButton("↓", `Move ${title} down`, `${focus} down`, () => changed(stepped(tiers, member, 1))),
      signButton("×", `Remove ${title}`, `${focus} remove`, () => changed(without(tiers, member))),
    );
  }

  const gap = (/** @type {number} */ place) => accepting(el("div", { class: "gap" }), place);
  const rows = tiers.flatMap((tier, at) => {
    const attributes = { class: "tier", role: "group", "aria-label": `Tier ${at + 1}` };
    const row = el("div", attributes, el("b", {}, String(at + 1)), el("div", {}, ...tier.map(chip)));
    return [accepting(row, at), gap(at + 0.5)];
  });
  return el("div", { class: "tiers" }, gap(-0.5), ...rows);
}
