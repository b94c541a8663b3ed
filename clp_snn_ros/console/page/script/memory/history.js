// The dialog that lists the latest changes, newest first.

import { open } from "../dialogs.js";
import { byId, make, onPress } from "../dom.js";
import { on } from "../link.js";
import { listIn } from "../steady.js";
import { ago, facts, sentence } from "../words.js";
import { redo, takeBack } from "./changes.js";

let changes = [];

const show = listIn(byId("history-list"), ({ revision, words, when, undone }) => {
  const what = make("span", { className: "words" }, sentence(words));
  const about = make("span", { className: "quiet" }, facts(undone && "Undone", when));
  const verb = undone ? "Redo" : "Take back";
  const button = make("button", { hidden: words.startsWith("erase "), ariaLabel: `${verb}: ${words}` }, verb);
  onPress(button, () => {
    byId("history-title").focus({ preventScroll: true }); // The button is about to go.
    (undone ? redo : takeBack)(revision);
  });
  return make("li", { className: undone ? "undone" : "" }, make("p", {}, what, about), button);
});

function render() {
  show(changes.map((entry) => ({ ...entry, when: ago(entry.time) })));
  byId("no-history").hidden = changes.length > 0;
}

on("history", (history) => {
  changes = history.changes;
  render();
});

onPress(byId("history-open"), () => {
  render();
  open(byId("history"));
});
