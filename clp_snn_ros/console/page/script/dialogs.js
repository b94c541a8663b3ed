// What all dialogs share, and the two that any part of the page may open.

import { boxedPicture } from "./boxed.js";
import { byId } from "./dom.js";
import { dismiss, showNoticesIn } from "./notice.js";
import { shield } from "./steady.js";

const stack = [];

export const topDialog = () => stack.findLast((dialog) => dialog.open);

export function open(dialog) {
  if (dialog.open) return;
  stack.push(dialog);
  dialog.showModal();
  dismiss();
  shield(dialog); // From the second half of a double click.
  showNoticesIn(dialog);
}

/** Resolves to whether the operator chose the action. */
export function confirm({ title, text, action, refusal, danger = false }) {
  const dialog = byId("confirm");
  byId("confirm-title").textContent = title;
  byId("confirm-text").textContent = text;
  byId("confirm-no").textContent = refusal;
  byId("confirm-yes").textContent = action;
  byId("confirm-yes").classList.toggle("danger", danger);
  dialog.returnValue = "";
  open(dialog);
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true });
  });
}

/** Show the picture of a question or a lesson, with the object boxed in it. */
export function enlarge({ picture, large, box }, title) {
  if (!large && !picture) return;
  byId("viewer-title").textContent = title;
  byId("viewer-picture").replaceChildren(large ? boxedPicture(large, box) : boxedPicture(picture));
  open(byId("viewer"));
}

for (const dialog of document.querySelectorAll("dialog")) {
  let pressed = null; // A drag that only ends on the backdrop is no press on it.
  dialog.addEventListener("pointerdown", ({ target }) => (pressed = target));
  dialog.addEventListener("click", ({ target }) => {
    const closer = target.closest("[data-close]");
    if (closer || (target === dialog && pressed === dialog)) dialog.close(closer?.value);
  });
  dialog.addEventListener("close", () => {
    stack.splice(stack.indexOf(dialog), 1);
    showNoticesIn(topDialog() ?? document.body);
  });
}
