// The one floating label that the charts share.

import { el } from "../core/dom.js";

const GAP = 14;
const tooltip = el("div", { class: "tooltip", role: "status", hidden: true });
document.body.append(tooltip);
addEventListener("scroll", hideTooltip, { passive: true });

/** @param {number} x @param {number} y @param {string} heading @param {string} detail */
export function showTooltip(x, y, heading, detail) {
  tooltip.replaceChildren(el("strong", {}, heading), detail);
  tooltip.hidden = false;
  const { offsetWidth: width, offsetHeight: height } = tooltip;
  tooltip.style.setProperty("--x", `${Math.max(4, Math.min(x + GAP, innerWidth - width - GAP))}px`);
  tooltip.style.setProperty("--y", `${y + GAP + height > innerHeight ? y - GAP - height : y + GAP}px`);
}

export function hideTooltip() {
  tooltip.hidden = true;
}
