// Timed lessons that are under way, whoever started them.

import { byId, setText } from "../dom.js";
import { on } from "../link.js";
import { quoted } from "../words.js";
import { cameraName, hasSeveralCameras, onFrame, video } from "./video.js";

let lessons = [];
let own = null; // This page's lesson, until the robot's list no longer has it.

const isOwn = ({ camera, name }) => own?.camera === camera && own.name === name;
const isWatched = ({ camera }) => camera === video.camera;

export const lessonOnScreen = () => lessons.find(isWatched);

export const othersLesson = () => lessons.find((lesson) => isWatched(lesson) && !isOwn(lesson));

/** Marks the lesson on the watched camera as this page's. Returns what to call when it ends. */
export function claim() {
  const claimed = (own = { camera: video.camera, name: null, running: true });
  return (wasStarted) => {
    claimed.running = false;
    if (own === claimed && !(wasStarted && lessons.some(isOwn))) own = null;
    render();
  };
}

function render() {
  const lesson = othersLesson() ?? lessons.find((other) => !isOwn(other));
  byId("others").hidden = !lesson;
  if (!lesson) return setText(byId("others"), "");
  const where = hasSeveralCameras() && !isWatched(lesson) ? ` on ${cameraName(lesson.camera)}` : "";
  setText(byId("others"), `Another operator is teaching ${quoted(lesson.name)}${where}`);
  byId("others").style.setProperty("--share", `${100 * lesson.progress}%`);
}

function update(news) {
  lessons = news;
  if (own?.running) own.name ??= lessons.find(({ camera }) => camera === own.camera)?.name ?? null;
  else if (!lessons.some(isOwn)) own = null;
  render();
}

on("under way", (message) => update(message.lessons));
on("lost", () => update([]));
on("status", ({ signs }) => signs.some(({ about }) => about === "learner") && update([]));
onFrame(render);
