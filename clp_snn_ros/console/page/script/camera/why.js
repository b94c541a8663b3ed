// "Why?": what the chosen object's name rests on.

import { figure, lessonFigure } from "../boxed.js";
import { open } from "../dialogs.js";
import { byId, onPress, picture, setText } from "../dom.js";
import { request } from "../link.js";
import { findObject } from "../memory/names.js";
import { openObject } from "../memory/object.js";
import { facts, plural, quoted } from "../words.js";
import { chosen } from "./detections.js";
import { snapshot } from "./video.js";

const dialog = byId("why");
let asked = null;
let lessonsOf = "";

const sure = (confidence) => `${Math.round(100 * confidence)}%`;

function inWords(label, { best, ignored, confidence, prototype, looks }) {
  if (ignored) return "It looks most like something that the robot was told to ignore.";
  if (!best) return "The robot knows nothing that looks like this.";
  const won = `Prototype ${prototype}, of ${quoted(best)}, answers most strongly: ${sure(confidence)} sure from its best look.`;
  if (!label) return `${won} That is not enough for a name.`;
  return looks > 1 ? `${won} The name on the video rests on ${plural(looks, "look")}.` : won;
}

function runnerUp({ name, confidence }) {
  return figure(picture(findObject(name)?.pictures.at(-1)), "The runner-up", facts(name, sure(confidence)));
}

onPress(byId("why-open"), async () => {
  const { track, sample, label, region } = (asked = chosen());
  const mine = asked;
  setText(byId("why-title"), label ? `Why ${quoted(label)}?` : "Why is it unknown?");
  setText(byId("why-text"), "Asking the robot…");
  byId("why-pictures").replaceChildren(figure(snapshot(region), "What it sees", label || "Unknown"));
  byId("why-lessons").hidden = true;
  open(dialog);
  const { ok, text, data } = await request({ do: "why", track, sample });
  if (asked !== mine) return;
  setText(byId("why-text"), ok ? inWords(label, data) : text);
  if (data?.lesson) byId("why-pictures").append(lessonFigure(data.lesson, "The nearest lesson"));
  if (data?.runnerUp.name) byId("why-pictures").append(runnerUp(data.runnerUp));
  lessonsOf = data?.lesson?.name;
  byId("why-lessons").hidden = !data?.lesson;
});

onPress(byId("why-lessons"), () => {
  dialog.close();
  openObject(lessonsOf);
});
