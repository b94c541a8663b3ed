// The line at the foot of the page that says how a request went.

import { byId } from "./dom.js";

const SHOWN_MS = 5000;
let timer = 0;

/** An error stays until it is dismissed or replaced. */
export function notify({ ok, text }) {
  clearTimeout(timer);
  byId("notice-text").textContent = text;
  byId("notice-close").hidden = ok;
  if (text) byId("notice").dataset.tone = ok ? "done" : "error";
  else delete byId("notice").dataset.tone;
  if (ok && text) timer = setTimeout(dismiss, SHOWN_MS);
}

export const dismiss = () => notify({ ok: true, text: "" });

byId("notice-close").addEventListener("click", dismiss);
