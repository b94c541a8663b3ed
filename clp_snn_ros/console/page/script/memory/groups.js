// Groups: the row of them above the objects, and the dialog that makes or edits one.

import { open } from "../dialogs.js";
import { byId, make, onPress, onSubmit, picture, setChildren, setText } from "../dom.js";
import { on } from "../link.js";
import { complain, notify } from "../notice.js";
import { listIn } from "../steady.js";
import { quoted } from "../words.js";
import { change } from "./changes.js";
import { groups, searchObjects } from "./names.js";

const [dialog, nameField, filter] = ["group", "group-name", "group-filter"].map(byId);
const listeners = [];
let shown = ""; // The group whose members the gallery is limited to.
let edited = null; // As it was when the dialog opened.

const groupCalled = (name) => groups.find((group) => group.name === name);
const boxes = () => [...byId("group-members").querySelectorAll("input")];

export const isShown = ({ name }) => !shown || groupCalled(shown).members.includes(name);

export const onShown = (listener) => listeners.push(listener);

function choose(name) {
  shown = name;
  for (const chip of byId("group-list").children) chip.ariaPressed = chip.value === shown;
  setText(byId("group-open"), shown ? `Edit ${quoted(shown)}` : "New group");
  for (const listener of listeners) listener();
}

function chip({ name, members }) {
  const count = make("span", { className: "quiet" }, members.length);
  const button = make("button", { value: name }, make("bdi", {}, name), count);
  return onPress(button, () => choose(shown === name ? "" : name));
}

const showChips = listIn(byId("group-list"), chip, setChildren);

function member({ name, pictures }) {
  const box = make("input", { type: "checkbox", value: name, checked: edited.members.includes(name) });
  return make("label", {}, picture(pictures.at(-1)), make("span", {}, box, make("bdi", {}, name)));
}

/** A member that another operator has added meanwhile stays. */
async function save(members) {
  const name = nameField.value.trim();
  if (dialog.ariaBusy === "true") return;
  if (!edited.name && !members.length) return complain("Tick the objects that belong to the group.");
  const added = (groupCalled(name)?.members ?? []).filter((other) => !edited.members.includes(other));
  const wanted = members.length ? [...new Set([...members, ...added])] : [];
  dialog.ariaBusy = true;
  const reply = await change({ do: "group", name, members: wanted, add: !edited.name });
  dialog.ariaBusy = false;
  if (reply.ok) dialog.close();
  notify(reply);
}

on("inventory", ({ objects }) => {
  showChips(groups);
  byId("groups").hidden = !objects.length;
  choose(groupCalled(shown) ? shown : "");
});

onPress(byId("group-open"), () => {
  edited = groupCalled(shown) ?? { name: "", members: [] };
  setText(byId("group-title"), shown ? `The group ${quoted(shown)}` : "New group");
  [nameField.value, filter.value] = [edited.name, ""];
  nameField.parentElement.hidden = Boolean(shown);
  byId("group-dissolve").hidden = !shown;
  const objects = searchObjects("").sort((a, b) => a.name.localeCompare(b.name));
  byId("group-members").replaceChildren(...objects.map(member));
  open(dialog);
  if (!shown) nameField.focus();
});

filter.addEventListener("input", () => {
  const found = new Set(searchObjects(filter.value).map(({ name }) => name));
  for (const box of boxes()) box.closest("label").hidden = !found.has(box.value);
});
filter.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
onSubmit(dialog.querySelector("form"), () => {
  save(boxes().filter(({ checked }) => checked).map(({ value }) => value));
});
onPress(byId("group-dissolve"), () => save([]));
