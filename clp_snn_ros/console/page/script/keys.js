// Shortcuts. A control declares its own, in `data-key`.

import { bar, leave } from "./camera/bar.js";
import { choose, chooseNext } from "./camera/detections.js";
import { nextCamera } from "./camera/video.js";
import { open, topDialog } from "./dialogs.js";
import { byId, make } from "./dom.js";
import { dismiss } from "./notice.js";
import { store, stored } from "./stored.js";

const SWITCHED_OFF = "no-single-keys";
const PAUSE_MS = 1000;
const controls = new Map([...document.querySelectorAll("[data-key]")].map((c) => [c.dataset.key, c]));
const toggle = byId("single-keys");
let stray = { until: 0, begun: false };

/** The letter typed or, on a layout without Latin letters, the one in the same place. */
export function keyOf({ key, code }) {
  const byPlace = /^[^\0-\x7f]$/u.test(key) && code.startsWith("Key");
  return (byPlace ? code.slice(3) : key).toLowerCase();
}

/** The operator may be about to type a name with no field to take it. Its letters must not act. */
export function expectStrayTyping() {
  stray = { until: performance.now() + PAUSE_MS, begun: false };
}

function isStray(key) {
  if (performance.now() > stray.until || (key === "q" && !stray.begun)) return false;
  stray = { until: performance.now() + PAUSE_MS, begun: true };
  return true;
}

function onEscape({ target }) {
  dismiss();
  stray.until = 0;
  if (target.matches("#questions input, #search, #where")) {
    target.closest("section").querySelector("h2").focus({ preventScroll: true });
  } else if (bar.mode === "watch") {
    choose(null);
  } else {
    leave();
  }
}

function onLetter(event, key) {
  const control = controls.get(key);
  if (isStray(key)) return;
  if (key === "c" && bar.mode === "watch") nextCamera();
  else if (key === "n" && bar.mode === "watch") chooseNext(event.shiftKey ? -1 : 1);
  else if (!control?.offsetParent || control.closest("[inert]")) return;
  else if (control.matches("input")) control.focus();
  else control.click();
  event.preventDefault();
}

function onUndo(event) {
  if (topDialog() && !topDialog().matches("[data-undoes]")) return;
  byId(event.shiftKey ? "redo" : "undo").click();
  event.preventDefault();
}

document.addEventListener("keydown", (event) => {
  if (!event.key || event.isComposing) return;
  if (event.key === "Escape" && !topDialog()) return onEscape(event);
  if (event.repeat || event.altKey || event.target.matches("input")) return;
  if (event.ctrlKey || event.metaKey) {
    if (keyOf(event) === "z") onUndo(event);
  } else if (toggle.checked && !topDialog() && [...event.key].length === 1) {
    onLetter(event, keyOf(event));
  }
});

for (const [key, control] of controls) {
  const hint = make("kbd", { className: "hint", ariaHidden: "true" });
  hint.textContent = key.toUpperCase().replace("CONTROL+", "Ctrl ");
  hint.classList.toggle("single", key.length === 1);
  control.setAttribute("aria-keyshortcuts", key);
  control.insertAdjacentElement(control.matches("input") ? "afterend" : "beforeend", hint);
}

toggle.checked = !stored(SWITCHED_OFF, false);
document.body.classList.toggle(SWITCHED_OFF, !toggle.checked);
toggle.addEventListener("change", () => {
  document.body.classList.toggle(SWITCHED_OFF, !toggle.checked);
  store(SWITCHED_OFF, !toggle.checked);
});

byId("help").addEventListener("click", () => open(byId("keys")));
