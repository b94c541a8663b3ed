// The dialog for forgotten objects and dropped lessons, whose pictures are still in the file.

import { enlarge, open } from "../dialogs.js";
import { byId, make, onPress, picture, setEnabled, setText, showCount } from "../dom.js";
import { on, request } from "../link.js";
import { notify } from "../notice.js";
import { listIn } from "../steady.js";
import { ago, facts, plural, quoted } from "../words.js";
import { change, takeBack, whileOpen } from "./changes.js";
import { erase, eraseLesson } from "./erasing.js";

const MAX_LISTED = 100;
let forgotten = [];
let dropped = []; // Apart from those of forgotten objects.

function row(image, name, about, bringBack, eraseIt) {
  const caption = make("p", {}, make("b", { dir: "auto" }, name), make("span", { className: "quiet" }, about));
  const button = (properties, label, act) =>
    onPress(make("button", properties, label), () => {
      byId("forgotten-title").focus(); // The row is about to go.
      act();
    });
  const back = button({ hidden: !bringBack }, "Bring back", bringBack);
  return make("li", {}, image, caption, back, button({ className: "danger" }, "Erase for good", eraseIt));
}

const showObjects = listIn(byId("forgotten-list"), ({ name, lessons, picture: src, revision }) => {
  const bringBack = revision === "0" ? null : () => takeBack(revision);
  return row(picture(src), name, plural(lessons, "lesson"), bringBack, () => erase(quoted(name), { name }));
});

const showLessons = listIn(byId("dropped-list"), (lesson) => {
  const [name, lessons] = [lesson.name || "Ignored view", [lesson.id]];
  const image = make("button", { className: "enlarge", ariaLabel: "Enlarge the picture" }, picture(lesson.picture));
  onPress(image, () => enlarge(lesson, name));
  const bringBack = async () => notify(await change({ do: "bring_back", lessons }));
  return row(image, name, facts(lesson.file, ago(lesson.time)), bringBack, () => eraseLesson(lesson));
});

function render() {
  showObjects(forgotten);
  showLessons(dropped.slice(0, MAX_LISTED));
  const some = dropped.length > MAX_LISTED ? `The newest ${MAX_LISTED} of ` : "";
  setText(byId("dropped-title"), dropped.length ? some + plural(dropped.length, "dropped lesson") : "");
  showCount(byId("forgotten-count"), forgotten.length);
  byId("no-forgotten").hidden = forgotten.length + dropped.length > 0;
  setEnabled(byId("erase-all"), byId("no-forgotten").hidden);
}

const refresh = whileOpen(byId("forgotten"), async () => {
  const reply = await request({ do: "dropped" });
  if (!reply.ok) return notify(reply);
  dropped = reply.data.filter(({ name }) => !forgotten.some((gone) => gone.name === name)).reverse();
  render();
});

on("history", (history) => {
  forgotten = history.forgotten;
  render();
});

onPress(byId("erase-all"), () => {
  const parts = forgotten.map(({ name }) => quoted(name));
  if (dropped.length) parts.push(plural(dropped.length, "dropped lesson"));
  erase("all of these", {}, `That is ${new Intl.ListFormat("en").format(parts)}.`);
});
onPress(byId("forgotten-open"), () => {
  open(byId("forgotten"));
  refresh();
});
