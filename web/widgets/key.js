// The dialog that takes the API key.

import { storeKey, storedKey } from "../core/api.js";
import { el } from "../core/dom.js";

export function askForKey() {
  const input = el("input", { type: "password", autocomplete: "off", pattern: "[ -~]*", value: storedKey() });
  const save = () => {
    storeKey(input.value.trim());
    location.reload();
  };
  const form = el(
    "form",
    { method: "dialog", onsubmit: save },
    el("h2", {}, "API key"),
    el("p", { class: "note" }, "Needed for items with few users, or if public reads are off. This tab keeps it."),
    el("label", { class: "field" }, el("span", {}, "Key"), input),
    el(
      "div",
      { class: "actions" },
      el("button", { type: "button", onclick: () => dialog.close() }, "Cancel"),
      el("button", { class: "primary" }, "Use this key"),
    ),
  );
  /** @type {HTMLDialogElement} */
  const dialog = el("dialog", { "aria-label": "API key", onclose: () => dialog.remove() }, form);
  document.body.append(dialog);
  dialog.showModal();
}
