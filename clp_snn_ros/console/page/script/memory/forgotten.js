// The dialog for objects that were forgotten, and whose pictures are still in the file.

import { confirm, open } from "../dialogs.js";
import { byId, make, onPress, picture, showCount } from "../dom.js";
import { on, request } from "../link.js";
import { notify } from "../notice.js";
import { listIn } from "../steady.js";
import { plural, quoted } from "../words.js";
import { takeBack } from "./changes.js";

async function erase(what, message) {
  const question = {
    title: `Erase ${what} for good?`,
    text: "The lessons and their pictures leave the robot’s file, and undo cannot bring them back.",
    action: "Erase it",
    refusal: "Keep it",
    danger: true,
  };
  if (!(await confirm(question))) return;
  byId("forgotten-title").focus();
  notify(await request(message));
}

const show = listIn(byId("forgotten-list"), ({ name, lessons, picture: src, revision }) => {
  const button = make("button", { className: "danger" }, "Erase for good");
  const about = make("span", { className: "quiet" }, plural(lessons, "lesson"));
  const caption = make("p", {}, make("b", { dir: "auto" }, name), about);
  const back = make("button", { hidden: revision === "0" }, "Bring back");
  onPress(back, () => {
    byId("forgotten-title").focus();
    takeBack(revision);
  });
  onPress(button, () => erase(quoted(name), { do: "erase", name }));
  return make("li", {}, picture(src), caption, back, button);
});

on("history", ({ forgotten }) => {
  show(forgotten);
  showCount(byId("forgotten-count"), forgotten.length);
  byId("no-forgotten").hidden = forgotten.length > 0;
});

onPress(byId("erase-all"), () => erase("all that was forgotten or dropped", { do: "erase all" }));
onPress(byId("forgotten-open"), () => open(byId("forgotten")));
