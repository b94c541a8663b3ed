// What all dialogs share, and the two that any part of the page may open.

import { boxedPicture } from "./boxed.js";
import { byId, make } from "./dom.js";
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

/** Resolves to the key of the operator's choice, or to "" for the refusal. */
export function ask({ title, text, figures = [], choices, refusal, danger = false }) {
  const dialog = byId("confirm");
  byId("confirm-title").textContent = title;
  byId("confirm-text").textContent = text;
  byId("confirm-figures").replaceChildren(...figures);
  byId("confirm-no").textContent = refusal;
  const buttons = Object.entries(choices).map(([value, label], index) => {
    const button = make("button", { value, className: index ? "" : "primary" }, label);
    button.classList.toggle("danger", danger);
    button.dataset.close = "";
    return button;
  });
  byId("confirm-choices").replaceChildren(...buttons);
  dialog.returnValue = "";
  open(dialog);
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true });
  });
}

/** Resolves to whether the operator chose the action. */
export async function confirm({ action, ...question }) {
  return Boolean(await ask({ ...question, choices: { yes: action } }));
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
    const isBeside = target === dialog && pressed === dialog && !dialog.querySelector(":scope > form:not([hidden])");
    if (closer || isBeside) dialog.close(closer?.value); // A slip beside a form must not lose it.
  });
  dialog.addEventListener("close", () => {
    stack.splice(stack.indexOf(dialog), 1);
    showNoticesIn(topDialog() ?? document.body);
  });
}
