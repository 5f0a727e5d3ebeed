// A card that shows one request: while it loads, when it fails, and its answer.

import { Problem, asCurl, fetchCsv, send } from "../core/api.js";
import { el, redraw } from "../core/dom.js";
import { askForKey } from "./key.js";

/** @import { Call } from "../core/api.js" */
/** @import { Child } from "../core/dom.js" */

const RETRY_MILLISECONDS = 1500;

/** @type {Set<AbortController>} */
const underWay = new Set();

/** @param {string} title @param {Child[]} children */
export function card(title, ...children) {
  return el("section", { class: "card", "aria-label": title }, el("header", {}, el("h2", {}, title)), ...children);
}

/** @param {string} message @param {Child[]} remedies */
export function empty(message, ...remedies) {
  return el("div", { class: "state empty" }, el("p", {}, message), ...remedies);
}

/** @param {Child[]} remedies */
export function noOrder(...remedies) {
  return empty("This needs ratings, comparisons or several kinds of event, and the data has none.", ...remedies);
}

/** @param {Child[]} children */
export function note(...children) {
  return el("p", { class: "note" }, ...children);
}

export class Panel {
  #request = new AbortController();
  #status = el("span", { class: "status", role: "status" });
  #actions = el("div", { class: "actions" });
  #command = el("pre", { class: "command", tabindex: 0, hidden: true });
  body = el("div", { class: "body" });

  static abandonAll() {
    for (const request of underWay) request.abort();
    underWay.clear();
  }

  /** @param {string} title @param {Child[]} controls */
  constructor(title, ...controls) {
    const toolbar = controls.length > 0 && el("div", { class: "toolbar" }, ...controls);
    this.node = card(title, this.#command, toolbar, this.body);
    this.node.firstElementChild?.append(this.#status, this.#actions);
  }

  /** Shows something that needs no request. @param {Child[]} children */
  show(...children) {
    this.#begin();
    this.#actions.replaceChildren();
    this.#finish(children);
  }

  /**
   * The former answer stays, dimmed, until this one comes. A later call cancels this one.
   * @template T
   * @param {Call<T>} call
   * @param {(answer: T, signal: AbortSignal) => Child[] | Promise<Child[]>} render
   */
  async load(call, render) {
    const signal = this.#begin();
    this.#offer(call);
    this.node.setAttribute("aria-busy", "true");
    this.#status.textContent = "Loading…";
    try {
      const children = await render(await send(call, signal), signal);
      if (!signal.aborted) this.#finish(children);
    } catch (error) {
      if (signal.aborted) return;
      const retry = () => signal.aborted || this.load(call, render);
      if (error instanceof Problem && error.code === "not_ready") {
        redraw(this.body, empty(`The model is not ready: ${error.message}`));
        setTimeout(retry, RETRY_MILLISECONDS);
      } else if (error instanceof Problem && error.code === "no_order") {
        this.#finish([empty(`Nothing to show: ${error.message}`)]);
      } else {
        this.#finish([failure(error, retry)]);
      }
    }
  }

  #begin() {
    this.#request.abort();
    underWay.delete(this.#request);
    this.#request = new AbortController();
    underWay.add(this.#request);
    this.#command.hidden = true;
    return this.#request.signal;
  }

  /** @param {Child[]} children */
  #finish(children) {
    this.node.removeAttribute("aria-busy");
    this.#status.textContent = "";
    redraw(this.body, ...children);
  }

  /** @param {Call<unknown>} call */
  #offer(call) {
    const csv = call.hasCsv && el("button", { type: "button", onclick: () => this.#download(call) }, "CSV");
    redraw(this.#actions, csv, el("button", { type: "button", onclick: () => this.#copy(call) }, "Copy as curl"));
  }

  /** The command is shown too, as a page on plain HTTP has no clipboard. @param {Call<unknown>} call */
  async #copy(call) {
    this.#command.textContent = asCurl(call);
    this.#command.hidden = false;
    try {
      await navigator.clipboard.writeText(asCurl(call));
      this.#status.textContent = "Copied";
    } catch {
      getSelection()?.selectAllChildren(this.#command);
      this.#status.textContent = "Selected: copy it";
    }
  }

  /** @param {Call<unknown>} call */
  async #download(call) {
    this.#status.textContent = "Preparing…";
    try {
      const href = URL.createObjectURL(await fetchCsv(call));
      el("a", { href, download: `${call.path.split("/").pop()}.csv` }).click();
      URL.revokeObjectURL(href);
      this.#status.textContent = "";
    } catch (error) {
      this.#status.textContent = messageOf(error);
    }
  }
}

/** @param {unknown} error */
function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/** @param {unknown} error @param {() => unknown} retry */
function failure(error, retry) {
  const needsKey = error instanceof Problem && error.code === "unauthorized";
  // Anything else is a fault of the dashboard's own, which belongs in the console too.
  if (!(error instanceof Problem)) reportError(error);
  return el(
    "div",
    { class: "state error", role: "alert" },
    el("strong", {}, needsKey ? "This service needs its API key" : "No answer"),
    el("p", {}, needsKey ? "The key is missing or wrong." : messageOf(error)),
    el("button", { type: "button", onclick: needsKey ? askForKey : retry }, needsKey ? "Enter the key" : "Try again"),
  );
}
