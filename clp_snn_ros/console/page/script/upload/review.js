// What an upload holds, with a row for each name. All of it can be edited before it is taught.

import { editBox } from "../box_editor.js";
import { boxedPicture } from "../boxed.js";
import { video } from "../camera/video.js";
import { byId, fromTemplate, make, onPress, setText } from "../dom.js";
import { request } from "../link.js";
import { findObject, NameField } from "../memory/names.js";
import { facts, plural } from "../words.js";

const ROWS = 30; // At first, and with each "Show more".
const EXAMPLES = 8;
const list = byId("upload-names");
const onScreen = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) if (isIntersecting) target.paint();
});
let draft = null; // As the server describes it.
let examples = []; // `{photograph, index, box, leftOut}`, where index counts within the photograph.
let rows = []; // `{name, groups, examples}`
let limit = ROWS;
let proposing = Promise.resolve();
let lastRow = 0;

export let isEdited = false;

const pictureOf = ({ photograph }) => `${draft.pictures}/${photograph}`;
const isTaught = ({ leftOut }) => !leftOut;

function rowFor(name, groups = {}) {
  let row = rows.find((other) => other.name === name);
  if (!row) {
    const own = Object.keys(groups).filter((group) => groups[group].includes(name));
    rows.push((row = { name, groups: own, examples: [], limit: EXAMPLES, id: ++lastRow }));
  }
  return row;
}

/** Sort the examples by the set's own names, or by those of another reading of its folders. */
function read({ names, groups }, nameless = "") {
  [rows, limit] = [[], ROWS];
  for (const example of examples) {
    const { photograph, index } = example;
    const name = names?.[photograph] ?? draft.photographs[photograph].objects[index].name;
    rowFor(name || nameless, groups).examples.push(example);
  }
  rows.sort((a, b) => !b.name - !a.name);
  render();
}

/** Ask which box the robot would take, one photograph at a time. That box is then the one taught. */
function propose(example, repaint) {
  const mine = draft;
  example.proposal ??= proposing = proposing.then(async () => {
    if (draft !== mine || example.box || !list.offsetParent) return (example.proposal = null);
    const { data } = await request({ do: "main_box", photograph: example.photograph, camera: video.camera });
    example.box ??= data;
    return data;
  });
  example.proposal.then((box) => box && repaint());
}

async function edit(example, row) {
  const { file } = draft.photographs[example.photograph];
  const edited = await editBox({ title: file, src: `${pictureOf(example)}?large`, box: example.box, name: row.name });
  if (!edited) return;
  isEdited = true;
  Object.assign(example, { box: edited.box ?? example.box, leftOut: edited.leftOut });
  if (edited.name && edited.name !== row.name) {
    row.examples.splice(row.examples.indexOf(example), 1);
    rowFor(edited.name).examples.push(example);
    rows = rows.filter((other) => other.examples.length);
  }
  render();
  example.button.focus();
}

function thumbnail(example, row) {
  const { file } = draft.photographs[example.photograph];
  const button = (example.button = make("button", { type: "button", className: "enlarge", title: file }));
  button.classList.toggle("left-out", !isTaught(example));
  button.paint = () => {
    onScreen.unobserve(button);
    button.replaceChildren(boxedPicture(pictureOf(example), example.box ?? undefined, { near: true }));
    if (!example.box) propose(example, button.paint);
  };
  onScreen.observe(button);
  return onPress(button, () => edit(example, row));
}

function build(row) {
  const element = fromTemplate("upload-row-template");
  const part = (selector) => element.querySelector(selector);
  for (const kind of ["name", "groups"]) {
    part(`.${kind} label`).htmlFor = part(`.${kind} input`).id = `upload-${kind}-${row.id}`;
  }
  row.field = new NameField(part(".name input"));
  row.field.reset(row.name);
  part(".groups input").value = row.groups.join(", ");
  part(".groups input").addEventListener("input", ({ target }) => {
    row.groups = target.value.split(",").map((group) => group.trim()).filter(Boolean);
  });

  function update() {
    const count = row.examples.filter(isTaught).length;
    row.name = row.field.input.value.trim();
    const what = row.name && count > 0 && (findObject(row.name) ? "adds to a known object" : "a new object");
    setText(part(".name label"), facts(plural(count, "example"), what || (count && "they show…")));
    setText(part(".all"), count ? "Leave out" : "Take in");
    const shown = row.examples.slice(0, row.limit);
    if (shown.length < row.examples.length) setText(part(".more"), `${row.examples.length - shown.length} more`);
    else part(".more").hidden = true;
    return shown;
  }
  const show = () => part(".examples").replaceChildren(...update().map((one) => thumbnail(one, row)), part(".more"));

  for (const kind of ["input", "change"]) row.field.input.addEventListener(kind, update);
  onPress(part(".all"), () => {
    const leftOut = row.examples.some(isTaught);
    for (const example of row.examples) example.leftOut = leftOut;
    show();
  });
  onPress(part(".more"), () => {
    row.limit += 4 * EXAMPLES;
    show();
  });
  show();
  return element;
}

function render() {
  const layout = draft.kind !== "folders" && `A ${draft.kind} set`;
  const names = rows.filter(({ name }) => name).length;
  const counts = [plural(draft.photographs.length, "photograph"), names && plural(names, "name")];
  setText(byId("upload-found"), facts(layout, ...counts));
  const thinned = rows.some((row) => row.examples.length > draft.most);
  const notes = [...(thinned ? [`Of each name, up to ${draft.most} examples are taught, evenly spread.`] : []), ...draft.notes];
  byId("upload-notes").replaceChildren(...notes.map((note) => make("p", {}, note)));
  onScreen.disconnect();
  list.replaceChildren(...rows.slice(0, limit).map(build));
  byId("upload-more").hidden = rows.length <= limit;
}

/** `nameless` is the name for photographs that come with none. Returns the field to focus, if any. */
export function review(described, nameless) {
  [draft, isEdited] = [described, false];
  examples = draft.photographs.flatMap(({ objects }, photograph) =>
    objects.map(({ box }, index) => ({ photograph, index, box })),
  );
  read(draft, nameless);
  const names = rows.slice(0, 5).map(({ name }) => name).filter(Boolean).join(", ");
  const title = names ? `Keep these names: ${names}${rows.length > 5 ? ", …" : ""}` : "I will name them";
  const choices = [{ title, groups: draft.groups }, ...draft.offers].map((reading, index) => {
    const radio = make("input", { type: "radio", name: "reading", checked: !index });
    radio.addEventListener("change", () => read(reading, nameless));
    return make("label", {}, radio, reading.title);
  });
  byId("upload-readings").replaceChildren(...(draft.offers.length ? choices : []));
  return rows.find(({ name }) => !name)?.field.input;
}

/** The objects of each photograph and the members of each group, or null after asking for a name. */
export function edits() {
  const taught = rows.filter((row) => row.examples.some(isTaught));
  if (taught.some(({ field }) => field && !field.take())) return null;
  const [objects, groups] = [draft.photographs.map(() => []), new Map()];
  for (const { name, groups: own, examples: its } of taught) {
    for (const { photograph, box } of its.filter(isTaught)) objects[photograph].push({ name, box });
    for (const group of own) groups.set(group, [...(groups.get(group) ?? []), name]);
  }
  return { objects: { ...objects }, groups: Object.fromEntries(groups) };
}

list.addEventListener("input", () => (isEdited = true));
onPress(byId("upload-more"), () => {
  limit += ROWS;
  render();
  rows[limit - ROWS].field.input.focus();
});
