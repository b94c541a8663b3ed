// "Teach this as…": the robot watches for a few seconds.

import { bar, enter, leave, row } from "./bar.js";
import { change } from "./changes.js";
import { byId, onPress, onSubmit, plural, quoted, setEnabled } from "./dom.js";
import { on, send } from "./link.js";
import { NameField } from "./names.js";
import { notify } from "./notice.js";
import { onFrame, video } from "./video.js";

const field = new NameField(byId("teach-name"), { guess: () => video.frame?.answer?.guess });
let running = null;

function showProgress({ progress, frames }) {
  byId("teach-progress").value = progress;
  byId("teach-frames").textContent = plural(frames, "frame");
}

async function teach(name) {
  const lesson = (running = { cancelled: false });
  byId("teaching-name").textContent = quoted(name);
  showProgress({ progress: 0, frames: 0 });
  // The focus rests on the progress bar, where a second Enter does not cancel.
  enter("teaching", byId("teach-progress"), () => {
    if (running !== lesson) return;
    lesson.cancelled = true;
    send({ do: "cancel" });
  });
  const reply = await change({ do: "teach", name, camera: video.camera });
  if (running === lesson) {
    running = null;
    if (bar.mode === "teaching") leave();
  }
  notify({ ...reply, ok: reply.ok || lesson.cancelled });
}

onPress(byId("teach"), () => {
  field.reset();
  enter("teach", field.input);
});

onSubmit(row("teach"), () => {
  const name = field.take();
  if (name) teach(name);
});

on("progress", showProgress);
onFrame((frame) => setEnabled(byId("teach"), Boolean(frame?.answer)));
setEnabled(byId("teach"), false);
