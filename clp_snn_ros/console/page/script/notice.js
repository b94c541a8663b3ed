// The line that says how a request went. It has a strip of its own, at the foot.

import { byId } from "./dom.js";

const SHOWN_MS = 5000;
let timer = 0;

/** An error or a warning stays until it is dismissed or replaced. */
export function notify({ ok, text, warns = false, stays = !ok || warns }) {
  clearTimeout(timer);
  byId("notice-text").textContent = text;
  byId("notice-close").hidden = !stays;
  if (text) byId("notice").dataset.tone = ok ? (warns ? "warning" : "done") : "error";
  else delete byId("notice").dataset.tone;
  if (text && !stays) timer = setTimeout(dismiss, SHOWN_MS);
}

export const dismiss = () => notify({ ok: true, text: "" });

export const complain = (text) => notify({ ok: false, text });

/** A dialog covers all else, so it has to hold the line while it is open. */
export function showNoticesIn(parent) {
  parent.append(byId("notice"));
}

byId("notice-close").addEventListener("click", dismiss);
new ResizeObserver(() => {
  document.documentElement.style.setProperty("--notice", `${byId("notice").offsetHeight}px`);
}).observe(byId("notice"));
