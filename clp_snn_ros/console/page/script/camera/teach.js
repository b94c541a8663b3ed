// "Teach this as…": the robot watches for a few seconds.

import { byId, onPress, onSubmit, setEnabled } from "../dom.js";
import { on, send } from "../link.js";
import { change } from "../memory/changes.js";
import { NameField } from "../memory/names.js";
import { complain, notify } from "../notice.js";
import { plural, quoted } from "../words.js";
import { bar, enter, leave, row, work } from "./bar.js";
import { inForce } from "./box.js";
import { chosen, onChoice } from "./detections.js";
import { claim } from "./under_way.js";
import { video } from "./video.js";

const FEW_FRAMES = 3; // With fewer, a lesson has seen one side.
const field = new NameField(byId("teach-name"), { guess: () => subject.guess });
let subject = null; // What was on the screen when the operator chose to teach.
let running = null;

function showProgress({ progress, frames }) {
  if (!running || running.cancelled) return;
  byId("teach-progress").value = progress;
  byId("teach-frames").textContent = frames ? plural(frames, "frame") : "Starting…";
  setEnabled(byId("teach-cancel"), progress < 1); // The robot is learning it now.
  running.frames = frames;
  if (running.begun || !progress) return;
  running.begun = true;
  running.onBegin();
  // The focus rests on the progress bar, where a second Enter does not cancel.
  enter("teaching", byId("teach-progress"), running.cancel);
}

/** `target` is a `track`, a `frame` with a `box` in it, or nothing for the camera's region.
 *
 *  The form stays until the lesson has begun, so a refusal loses neither the name nor the box. */
export async function startLesson(name, target = {}, onBegin = () => {}) {
  const lesson = { frames: 0, onBegin };
  lesson.cancel = () => {
    if (running !== lesson) return;
    lesson.cancelled = true;
    send({ do: "cancel", what: "teach" });
  };
  running = lesson;
  const ended = claim();
  byId("teaching-name").textContent = quoted(name);
  const asked = change({ do: "teach", name, camera: video.camera, ...target });
  const reply = await work(asked, "Starting…", lesson.cancel);
  ended(reply.ok || lesson.cancelled);
  if (running === lesson) {
    running = null;
    if (reply.ok && !lesson.begun) onBegin();
    if (!lesson.cancelled && (reply.ok || lesson.begun)) leave();
  }
  const warns = reply.ok && (lesson.cancelled || lesson.frames < FEW_FRAMES);
  const late = reply.ok && lesson.cancelled ? "It was too late to cancel. " : "";
  notify({ ok: reply.ok || Boolean(lesson.cancelled), text: late + reply.text, warns });
}

const hasMoved = (region) => region.some((share, i) => Math.abs(share - inForce()[i]) > 0.001);

function chooseSubject() {
  const { guess, track } = video.isScene ? chosen() : video.frame.answer;
  subject = { guess, track, region: inForce() };
}

onPress(byId("teach"), () => {
  chooseSubject();
  field.reset();
  enter("teach", field.input);
});

onChoice(() => bar.mode === "teach" && chosen() && chooseSubject());

onSubmit(row("teach"), () => {
  const name = !bar.isBusy && field.take();
  if (!name) return;
  if (subject.track) {
    if (chosen()?.track === subject.track) return startLesson(name, { track: subject.track });
    return complain("The object is no longer in view. When it is back, choose it and start again.");
  }
  if (!hasMoved(subject.region)) return startLesson(name);
  subject.region = inForce();
  complain("Another operator has changed the box. Nothing was taught. Check it, and start again.");
});

on("progress", showProgress);
