// The dialog for one known object: rename, merge or forget it, and see its lessons.

import { open } from "../dialogs.js";
import { byId, make, onPress, onSubmit, picture, setEnabled, setText, showCount } from "../dom.js";
import { on } from "../link.js";
import { notify } from "../notice.js";
import { shield } from "../steady.js";
import { quoted } from "../words.js";
import { change } from "./changes.js";
import { showLessons } from "./lessons.js";
import { findObject, NameField } from "./names.js";

const dialog = byId("object");
let name = "";
let merging = false;
let busy = false;
const field = new NameField(byId("object-new-name"), { except: () => name });

function show(objectName) {
  name = objectName;
  setText(byId("object-name"), name || "Ignored views");
  for (const id of ["object-save", "object-forget"]) setEnabled(byId(id), true);
}

/** The dialog stays with its object when that is renamed or merged, by whomever. */
function follow(present) {
  if (busy || !dialog.open) return;
  if (!present) {
    for (const id of ["object-save", "object-forget"]) setEnabled(byId(id), false);
    return;
  }
  if (present !== name) {
    notify({ ok: true, warns: true, text: `${quoted(name)} is now ${quoted(present)}.` });
    shield(byId("object-form"));
    if (field.input.value === name) field.reset(present);
  }
  show(present);
  explain();
}

/** `twin` proposes the object to merge it into. With no name, it lists the ignored views. */
export function openObject(objectName, twin = "") {
  show(objectName);
  byId("object-form").hidden = !name;
  byId("ignored-about").hidden = Boolean(name);
  field.reset(twin || name);
  explain();
  open(dialog);
  showLessons(name, follow);
  // The screen's keyboard would hide the lessons.
  if (!name || matchMedia("(pointer: coarse)").matches) return byId("object-name").focus();
  field.input.focus();
  field.input.select();
}

/** A merge is sent only after this has said that it will be one. */
function explain() {
  const other = findObject(field.input.value);
  merging = Boolean(other) && other.name !== name;
  setText(byId("object-save"), merging ? "Merge" : "Rename");
  if (!merging) return byId("object-note").replaceChildren();
  const text = make("span", {}, `The two become one object, named ${quoted(other.name)}.`);
  byId("object-note").replaceChildren(...other.pictures.map(picture), text);
}

async function send(message) {
  if (busy) return;
  busy = true;
  const reply = await change({ ...message, name });
  busy = false;
  if (reply.ok) dialog.close();
  notify(reply);
}

field.input.addEventListener("input", explain);
field.input.addEventListener("change", explain);

onSubmit(byId("object-form"), () => {
  const to = field.take();
  if (to === name) dialog.close();
  else if (to) send({ do: "rename", new_name: to, merge: merging });
});

onPress(byId("object-forget"), () => send({ do: "forget" }));
onPress(byId("ignored-open"), () => openObject(""));

on("history", ({ ignored }) => showCount(byId("ignored-count"), ignored));
