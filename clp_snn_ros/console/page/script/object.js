// The dialog for one known object: rename, merge or forget.

import { change } from "./changes.js";
import { byId, make, onPress, onSubmit, quoted, setText } from "./dom.js";
import { findObject, NameField } from "./names.js";
import { notify } from "./notice.js";

const dialog = byId("object");
let name = "";
let merging = false;
let busy = false;
const field = new NameField(byId("object-new-name"), { except: () => name });

export function openObject(objectName) {
  name = objectName;
  const { pictures } = findObject(name);
  const picture = (src, index) => make("img", { src, alt: `Picture ${index + 1}` });
  byId("object-name").textContent = name;
  byId("object-pictures").replaceChildren(...pictures.map(picture));
  field.reset(name);
  explain();
  dialog.showModal();
  field.input.select();
}

/** A merge is sent only after this has said that it will be one. */
function explain() {
  const other = findObject(field.input.value);
  merging = Boolean(other) && other.name !== name;
  setText(byId("object-save"), merging ? "Merge" : "Rename");
  note(merging ? `The two become one object, named ${quoted(other.name)}.` : "");
}

function note(text, isError = false) {
  setText(byId("object-note"), text);
  byId("object-note").classList.toggle("error", isError);
}

async function send(message) {
  if (busy) return;
  busy = true;
  const reply = await change({ ...message, name });
  busy = false;
  if (!reply.ok && dialog.open) return note(reply.text, true);
  dialog.close();
  notify(reply);
}

field.input.addEventListener("input", explain);
field.input.addEventListener("change", explain);

onSubmit(dialog.querySelector("form"), () => {
  const to = field.take();
  if (to === name) dialog.close();
  else if (to) send({ do: merging ? "merge" : "rename", to });
});

onPress(byId("object-forget"), () => send({ do: "forget" }));
