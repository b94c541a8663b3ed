// The dialog in which a box is drawn anew on a stored picture. A box here is its corners, as shares.

import { between, nudged, place, pointIn, toBox, toRegion } from "./camera/regions.js";
import { open } from "./dialogs.js";
import { byId, onPress, onSubmit, setText } from "./dom.js";
import { NameField } from "./memory/names.js";

const [dialog, area, outline] = ["editor", "editor-area", "editor-box"].map(byId);
const field = new NameField(byId("editor-name"));
let region = null;
let anchor = null;
let isRedrawn = false;
let result = null;

function show(next) {
  if (!next) return;
  isRedrawn = region !== null;
  place(outline, (region = next));
}

/** Resolves to `{box, name}`, with no box if that is as it was, to `{leftOut}`, or to null.
 *  Without a `name`, only the box is edited. */
export function editBox({ title, src, box, name }) {
  [region, result] = [null, null];
  show(toRegion(box ?? [0, 0, 1, 1], [1, 1]));
  setText(byId("editor-title"), title);
  byId("editor-picture").removeAttribute("src"); // Or the last picture would show until this loads.
  byId("editor-picture").src = src;
  field.input.parentElement.hidden = byId("editor-leave-out").hidden = name === undefined;
  field.reset(name);
  open(dialog);
  area.focus();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(result), { once: true }));
}

function finish(outcome) {
  result = outcome;
  dialog.close();
}

byId("editor-picture").addEventListener("load", ({ target }) => {
  area.style.setProperty("--aspect", target.naturalWidth / target.naturalHeight);
});
area.addEventListener("pointerdown", (event) => {
  if (!event.isPrimary || event.button) return;
  anchor = pointIn(area, event);
  area.setPointerCapture(event.pointerId);
});
area.addEventListener("pointermove", (event) => {
  if (anchor && event.isPrimary) show(between(anchor, pointIn(area, event)));
});
area.addEventListener("lostpointercapture", () => (anchor = null));
area.addEventListener("keydown", (event) => {
  if (event.key === "Enter") byId("editor-save").click();
  else if (nudged(region, event)) show(nudged(region, event));
  else return;
  event.preventDefault();
});

onSubmit(dialog.querySelector("form"), () => {
  finish({ box: isRedrawn ? toBox(region, [1, 1]) : null, name: field.input.value.trim() });
});
onPress(byId("editor-leave-out"), () => finish({ leftOut: true }));
