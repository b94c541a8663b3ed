// The bar under the video shows one mode at a time.

import { byId, onPress, setEnabled } from "../dom.js";
import { shield } from "../steady.js";

const rows = [...byId("bar").children];
let onLeave = null;
let opener = null;
let job = null; // The request that the mode is waiting for.

export const bar = {
  mode: "watch",
  get isBusy() {
    return job !== null;
  },
};

export const row = (mode) => rows.find((element) => element.dataset.mode === mode);

/** `leaving` runs when the mode ends, however it does. */
export function enter(mode, focus, leaving = null) {
  if (bar.mode === "watch") opener = document.activeElement;
  show(mode, leaving);
  focus.focus();
}

/** Go back to watching. The focus goes back too, unless the operator has taken it elsewhere. */
export function leave() {
  if (bar.mode === "watch" || (job && !job.cancel)) return;
  job?.cancel();
  const focused = document.activeElement;
  show("watch", null);
  if (!byId("camera").contains(focused)) return;
  focused.blur();
  opener?.focus({ preventScroll: true });
}

/** Show that the form is at work until a request is answered. With no `cancel`, it cannot be left. */
export async function work(request, words, cancel = null) {
  const mine = { cancel };
  setJob(mine, words);
  const reply = await request;
  if (job === mine) setJob(null);
  return reply;
}

function setJob(next, words = "") {
  const form = row(bar.mode);
  job = next;
  form.ariaBusy = Boolean(job);
  for (const field of form.querySelectorAll(".field")) field.dataset.busy = words;
  for (const input of form.querySelectorAll("input")) input.readOnly = Boolean(job);
  for (const button of form.querySelectorAll("button")) {
    setEnabled(button, !job || Boolean(job.cancel && button.matches("[data-leave]")));
  }
}

function show(mode, leaving) {
  const left = onLeave;
  if (job) setJob(null);
  bar.mode = mode;
  onLeave = leaving;
  for (const element of rows) element.hidden = element !== row(mode);
  shield(row(mode));
  byId("stage-tools").inert = mode !== "watch";
  byId("camera").dataset.mode = mode;
  left?.();
}

for (const button of byId("bar").querySelectorAll("[data-leave]")) onPress(button, leave);
