// Shortcuts. A control declares its own, in `data-key`.

import { bar, leave } from "./bar.js";
import { byId, make } from "./dom.js";
import { dismiss } from "./notice.js";
import { nextCamera } from "./video.js";

const SWITCHED_OFF = "no-single-keys";
const controls = new Map([...document.querySelectorAll("[data-key]")].map((c) => [c.dataset.key, c]));
const toggle = byId("single-keys");

/** The letter typed or, on a layout without Latin letters, the one in the same place. */
export function keyOf({ key, code }) {
  const byPlace = /^[^\0-\x7f]$/u.test(key) && code.startsWith("Key");
  return (byPlace ? code.slice(3) : key).toLowerCase();
}

function onEscape({ target }) {
  dismiss();
  if (target.matches("#questions input, #search")) {
    target.closest("section").querySelector("h2").focus({ preventScroll: true });
  } else {
    leave();
  }
}

function onShortcut(event, key) {
  const control = controls.get(key);
  if (key === "c" && bar.mode === "watch") nextCamera();
  else if (!control?.offsetParent) return;
  else if (control.matches("input")) control.focus();
  else control.click();
  event.preventDefault();
}

document.addEventListener("keydown", (event) => {
  if (!event.key || event.isComposing || document.querySelector("dialog[open]")) return;
  if (event.key === "Escape") return onEscape(event);
  if (event.repeat || event.altKey || event.target.matches("input")) return;
  // Undo cannot be undone, so it is not on a key that a stray name could press.
  if (event.ctrlKey || event.metaKey) {
    if (!event.shiftKey) onShortcut(event, `Control+${keyOf(event).toUpperCase()}`);
  } else if (toggle.checked) {
    onShortcut(event, keyOf(event));
  }
});

for (const [key, control] of controls) {
  const hint = make("kbd", { className: "hint", ariaHidden: "true" });
  hint.textContent = key.toUpperCase().replace("CONTROL+", "Ctrl ");
  hint.classList.toggle("single", key.length === 1);
  control.setAttribute("aria-keyshortcuts", key);
  control.insertAdjacentElement(control.matches("input") ? "afterend" : "beforeend", hint);
}

/** Storage may be forbidden, and the choice then lasts as long as the page. */
function withStorage(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

toggle.checked = withStorage((storage) => storage.getItem(SWITCHED_OFF)) !== "true";
document.body.classList.toggle(SWITCHED_OFF, !toggle.checked);
toggle.addEventListener("change", () => {
  document.body.classList.toggle(SWITCHED_OFF, !toggle.checked);
  withStorage((storage) => storage.setItem(SWITCHED_OFF, !toggle.checked));
});

byId("help").addEventListener("click", () => byId("keys").showModal());
