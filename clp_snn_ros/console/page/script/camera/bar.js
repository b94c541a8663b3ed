// The bar under the video shows one mode at a time.

import { byId } from "../dom.js";

const rows = [...byId("bar").children];
let onLeave = null;
let opener = null;

export const bar = { mode: "watch" };

export const row = (mode) => rows.find((element) => element.dataset.mode === mode);

/** `leaving` runs when the mode ends, however it does. */
export function enter(mode, focus, leaving = null) {
  if (bar.mode === "watch") opener = document.activeElement;
  show(mode, leaving);
  focus.focus();
}

/** Go back to watching. The focus goes back too, unless the operator has taken it elsewhere. */
export function leave() {
  if (bar.mode === "watch") return;
  const focused = document.activeElement;
  show("watch", null);
  if (!byId("camera").contains(focused)) return;
  focused.blur();
  opener?.focus({ preventScroll: true });
}

function show(mode, leaving) {
  const left = onLeave;
  bar.mode = mode;
  onLeave = leaving;
  for (const element of rows) element.hidden = element !== row(mode);
  byId("stage-tools").hidden = mode !== "watch";
  byId("camera").dataset.mode = mode;
  left?.();
}

for (const button of byId("bar").querySelectorAll("[data-leave]")) {
  button.addEventListener("click", leave);
}
