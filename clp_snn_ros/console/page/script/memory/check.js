// The check: how ready each object is, what it is taken for, and what to do next.

import { open } from "../dialogs.js";
import { byId, fromTemplate, onPress, picture, setText } from "../dom.js";
import { request } from "../link.js";
import { listIn } from "../steady.js";
import { addPhotographs } from "../upload/upload.js";
import { facts, plural, quoted, sentence } from "../words.js";
import { whileOpen } from "./changes.js";
import { findObject } from "./names.js";
import { openObject } from "./object.js";

const dialog = byId("check");

const show = listIn(byId("check-list"), ({ name, readiness, verdict, rival, advice, lessons, src }) => {
  const element = fromTemplate("check-template");
  const part = (selector) => element.querySelector(selector);
  element.dataset.verdict = verdict;
  element.prepend(picture(src));
  part("bdi").textContent = name;
  part(".verdict").textContent = `${sentence(verdict)} · ${Math.round(100 * readiness)}%`;
  part(".meter").style.setProperty("--share", `${100 * readiness}%`);
  part(".about").textContent = facts(plural(lessons, "lesson"), rival && `its rival is ${quoted(rival)}`);
  part(".advice").textContent = advice;
  onPress(part(".lessons"), () => openObject(name));
  onPress(part(".add"), () => addPhotographs(name));
  return element;
});

function summary(rows) {
  const ready = rows.filter(({ verdict }) => verdict === "ready").length;
  if (!rows.length) return "Nothing has been taught yet.";
  if (ready === rows.length) return ready > 1 ? `All ${ready} objects are ready.` : "The one object is ready.";
  return `Ready: ${ready} of ${plural(rows.length, "object")}. The least ready comes first.`;
}

const refresh = whileOpen(dialog, async () => {
  setText(byId("check-summary"), "Checking…");
  dialog.ariaBusy = true;
  const { ok, text, data: rows = [] } = await request({ do: "check" });
  dialog.ariaBusy = false;
  setText(byId("check-summary"), ok ? summary(rows) : text);
  show(rows.map((row) => ({ ...row, src: findObject(row.name)?.pictures.at(-1) })));
});

onPress(byId("check-open"), () => {
  open(dialog);
  refresh();
});
