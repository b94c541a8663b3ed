// Naming what a frozen frame shows: all of it or, in scene mode, one box in it.

import { byId, onPress, onSubmit, setText } from "../dom.js";
import { request } from "../link.js";
import { change } from "../memory/changes.js";
import { NameField } from "../memory/names.js";
import { complain, notify } from "../notice.js";
import { bar, enter, leave, row } from "./bar.js";
import { showDraft } from "./box.js";
import { choose } from "./detections.js";
import { toBox, toRegion } from "./regions.js";
import { startLesson } from "./teach.js";
import { freeze, video } from "./video.js";

const field = new NameField(byId("correct-name"), { guess: () => target?.guess });
let held = null; // Resolves to whether the extractor has kept the frozen frame.
/** `sample` and `track` are those of a detection. `picked` resolves to the operator's own box. */
let target = null;
let saving = null;

/** Stop the video, and have the extractor keep this frame for as long as a name takes. */
export function hold() {
  if (video.frozen) return;
  freeze(true);
  if (video.isScene) held = request({ do: "keep", ...frozenFrame() }).then(({ ok }) => ok);
}

export function release() {
  letGo();
  freeze(false);
  showDraft(null);
}

const frozenFrame = () => ({ camera: video.frame.camera, frame: video.frame.sample });

/** The robot follows a picked box until it is taught, or told to stop. */
function letGo() {
  const { place, picked } = target ?? {};
  picked?.then((box) => box && request({ do: "let go", ...place, box }));
  target = null;
}

function ask(next, region) {
  letGo();
  hold();
  target = { ...next, place: frozenFrame() };
  showDraft(region);
  setText(byId("correct-label"), video.isScene ? "This object is" : "The frozen frame shows");
  if (bar.mode === "correct") return field.input.focus();
  field.reset();
  enter("correct", field.input, release);
}

export function nameFrame({ sample, answer }) {
  ask({ sample, guess: answer.guess }, null);
}

export function nameDetection({ sample, track, box, guess, region }) {
  ask({ sample, track, box, guess }, region);
}

/** Name what is in a region, or at a point, where the robot has no box. */
export async function namePick({ region, point }) {
  const { size } = video.frame.answer;
  const where = region ? { box: toBox(region, size) } : { point: point.map((n, i) => n * size[i]) };
  const asked = request({ do: "pick", ...frozenFrame(), ...where });
  choose(null);
  ask({ picked: asked.then(({ data }) => data) }, region ?? [...point, 0, 0]);
  const [mine, reply] = [target, await asked];
  if (target !== mine) return;
  showDraft(reply.ok ? toRegion(reply.data, size) : null);
  if (!reply.ok) notify(reply); // The field stays, to take the name that is being typed.
}

/** Calls `act` with the target and its box, once that is known, unless it is already being taught. */
async function withTarget(act) {
  const mine = target;
  if (saving === mine) return;
  saving = mine;
  const box = mine.box ?? (await mine.picked);
  if (box || mine.sample) await act(mine, box);
  else complain("There is no box yet. Drag one round the object, or cancel.");
  saving = null;
}

async function save(mine, message) {
  const reply = await change(message);
  if (reply.ok && target === mine) {
    target = null;
    leave();
  }
  notify(reply);
}

onSubmit(row("correct"), () => {
  const name = field.take();
  if (!name) return;
  withTarget(async (mine, box) => {
    // The learner has a detection's crop for minutes, should the extractor have lost the frame.
    const byBox = box && (!mine.sample || (await held));
    const what = byBox ? { do: "name", ...mine.place, box } : { do: "label", sample: mine.sample };
    await save(mine, { ...what, name });
  });
});

onPress(byId("correct-ignore"), () => {
  withTarget((mine, box) => save(mine, { do: "ignore box", ...mine.place, box }));
});

onPress(byId("correct-follow"), () => {
  const name = field.take();
  if (!name) return;
  withTarget((mine, box) => {
    if (target !== mine) return;
    target = null;
    startLesson(name, mine.track ? { track: mine.track } : { ...mine.place, box });
  });
});

field.input.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.shiftKey || event.isComposing || !video.isScene) return;
  event.preventDefault();
  byId("correct-follow").click();
});
