// "Teach this as…": the robot watches for a few seconds.

import { byId, onPress, onSubmit } from "../dom.js";
import { on, send } from "../link.js";
import { change } from "../memory/changes.js";
import { NameField } from "../memory/names.js";
import { complain, notify } from "../notice.js";
import { plural, quoted } from "../words.js";
import { bar, enter, leave, row } from "./bar.js";
import { inForce } from "./box.js";
import { chosen } from "./detections.js";
import { claim } from "./under_way.js";
import { video } from "./video.js";

const field = new NameField(byId("teach-name"), { guess: () => subject.guess });
let subject = null; // What was on the screen when the operator chose to teach.
let running = null;

function showProgress({ progress, frames }) {
  byId("teach-progress").value = progress;
  byId("teach-frames").textContent = plural(frames, "frame");
}

/** `target` is a `track`, a `frame` with a `box` in it, or nothing for the camera's region. */
export async function startLesson(name, target = {}) {
  const lesson = (running = { cancelled: false });
  const ended = claim();
  byId("teaching-name").textContent = quoted(name);
  showProgress({ progress: 0, frames: 0 });
  // The focus rests on the progress bar, where a second Enter does not cancel.
  enter("teaching", byId("teach-progress"), () => {
    if (running !== lesson) return;
    lesson.cancelled = true;
    send({ do: "cancel", what: "teach" });
  });
  const reply = await change({ do: "teach", name, camera: video.camera, ...target });
  ended(reply.ok || lesson.cancelled);
  if (running === lesson) {
    running = null;
    if (bar.mode === "teaching") leave();
  }
  notify({ ...reply, ok: reply.ok || lesson.cancelled });
}

const hasMoved = (region) => region.some((share, i) => Math.abs(share - inForce()[i]) > 0.001);

onPress(byId("teach"), () => {
  const { guess, track } = video.isScene ? chosen() : video.frame.answer;
  subject = { guess, track, region: inForce() };
  field.reset();
  enter("teach", field.input);
});

onSubmit(row("teach"), () => {
  const name = field.take();
  if (!name) return;
  if (subject.track) return startLesson(name, { track: subject.track });
  if (!hasMoved(subject.region)) return startLesson(name);
  subject.region = inForce();
  complain("Another operator has changed the box. Nothing was taught. Check it, and start again.");
});

on("progress", showProgress);
