// The line that says how a request went.

import { byId } from "./dom.js";

const SHOWN_MS = 5000;
let timer = 0;

/** An error stays until it is dismissed or replaced. */
export function notify({ ok, text, stays = !ok }) {
  clearTimeout(timer);
  byId("notice-text").textContent = text;
  byId("notice-close").hidden = !stays;
  if (text) byId("notice").dataset.tone = ok ? "done" : "error";
  else delete byId("notice").dataset.tone;
  if (text && !stays) timer = setTimeout(dismiss, SHOWN_MS);
}

export const dismiss = () => notify({ ok: true, text: "" });

export const complain = (text) => notify({ ok: false, text });

/** A dialog covers all else, so it has to hold the line while it is open. */
export function showNoticesIn(parent) {
  if (parent !== document.body && byId("notice").dataset.tone === "error") dismiss();
  parent.append(byId("notice"));
}

byId("notice-close").addEventListener("click", dismiss);
