// The lessons of one object, or the ignored views: each can be moved, dropped, redrawn or erased.

import { editBox } from "../box_editor.js";
import { enlarge } from "../dialogs.js";
import { byId, fromTemplate, onPress, onSubmit, picture, setText } from "../dom.js";
import { on, request } from "../link.js";
import { notify } from "../notice.js";
import { listIn } from "../steady.js";
import { ago, facts, plural, quoted, sentence } from "../words.js";
import { change, whileOpen } from "./changes.js";
import { eraseLesson } from "./erasing.js";
import { findObject, NameField } from "./names.js";

const PAGE = 48;
const list = byId("lesson-list");
let subject = null; // `{name, follow}`, with an empty name for the ignored views.
let lessons = [];
let limit = PAGE;
let note = "";

function card(lesson) {
  const element = fromTemplate("lesson-template");
  const part = (selector) => element.querySelector(selector);
  const source = lesson.source === "teach" ? "Shown" : sentence(lesson.source);
  const about = facts(source, lesson.views > 0 && plural(lesson.views, "view"));
  part("label").htmlFor = part("input").id = `lesson-${lesson.id}`;
  part(".enlarge").append(picture(lesson.picture));
  part(".when").textContent = facts(`#${lesson.id}`, ago(lesson.time));
  if (lesson.time) part(".when").title = new Date(1000 * lesson.time).toLocaleString();
  part(".about").textContent = about;
  part(".origin").textContent = part(".origin").title = facts(lesson.file, lesson.robot && `on ${lesson.robot}`);
  part(".redraw").hidden = !lesson.large || !lesson.name;
  part(".odd").hidden = !lesson.odd;
  part(".odd").textContent = lesson.like ? `Looks like ${quoted(lesson.like)}` : "Unlike the rest";
  part(".move").textContent = subject.name ? "Move…" : "Name…";
  const field = new NameField(part("input"), { guess: () => lesson.like, except: () => subject.name });

  function edit(editing) {
    [part("form").hidden, part(".actions").hidden] = [!editing, editing];
    field.reset(lesson.like);
    (editing ? field.input : part(".move")).focus();
    if (editing) field.input.select();
  }

  async function send(message) {
    if (element.ariaBusy === "true") return;
    element.ariaBusy = "true";
    byId("lessons-title").focus({ preventScroll: true }); // The card is about to go.
    const reply = await change(message);
    element.ariaBusy = "false";
    notify(reply);
  }

  onPress(part(".enlarge"), () => enlarge(lesson, facts(subject.name, about)));
  onPress(part(".drop"), () => send({ do: "drop", lessons: [lesson.id] }));
  onPress(part(".erase"), () => eraseLesson(lesson));
  onPress(part(".redraw"), async () => {
    const edited = await editBox({ title: "Redraw the box", src: lesson.large, box: lesson.box });
    if (edited?.box) send({ do: "redraw", lesson: lesson.id, name: lesson.name, box: edited.box });
  });
  onPress(part(".move"), () => edit(true));
  onPress(part(".cancel"), () => edit(false));
  onSubmit(part("form"), () => {
    const name = field.take();
    if (name) send({ do: "move", lessons: [lesson.id], name });
  });
  part("form").addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    event.preventDefault(); // It would close the dialog.
    edit(false);
  });
  return element;
}

const show = listIn(list, card);

/** The odd ones come first, then the newest. */
function render() {
  const strays = findObject(subject.name)?.odd ?? {};
  const marked = lessons.map((one) => ({ ...one, odd: one.id in strays, like: strays[one.id] ?? "" }));
  const hadFocus = list.contains(document.activeElement);
  show(marked.sort((a, b) => b.odd - a.odd).slice(0, limit));
  if (hadFocus && !list.contains(document.activeElement)) byId("lessons-title").focus();
  byId("more-lessons").hidden = lessons.length <= limit;
  setText(byId("lessons-title"), lessons.length ? plural(lessons.length, "lesson") : "Lessons");
  setText(byId("no-lessons"), lessons.length ? "" : note);
}

/** `follow` is called with the object's new name if that changes, or with none if it goes. */
export function showLessons(name, follow) {
  [subject, lessons, limit, note] = [{ name, follow }, [], PAGE, "Loading…"];
  render();
  load();
}

const load = whileOpen(byId("object"), () => fetchLessons(subject));

/** The name that the lessons on the page have now. Ignored views are no object, and have none. */
async function presentName({ name }, fetched) {
  const shown = new Set(lessons.map(({ id }) => id));
  if (!name || !shown.size || fetched.some(({ id }) => shown.has(id))) return fetched[0]?.name || name;
  const { data } = await request({ do: "name_of", lessons: [...shown] });
  return data?.[0] || fetched[0]?.name;
}

async function fetchLessons(about) {
  const reply = await request({ do: "lessons", name: about.name });
  const name = reply.ok ? await presentName(about, reply.data) : about.name;
  if (about !== subject) return;
  if (about.name) about.follow(name);
  if (name && name !== about.name) return showLessons(name, about.follow);
  lessons = reply.ok ? reply.data.reverse() : [];
  note = reply.ok ? "There are none." : reply.text;
  render();
}

on("inventory", () => byId("object").open && render());

onPress(byId("more-lessons"), () => {
  limit += PAGE;
  render();
  list.children[limit - PAGE].querySelector("button").focus();
});
