// Naming what a frozen frame shows: all of it or, in scene mode, one box in it.

import { figure, lessonFigure } from "../boxed.js";
import { ask } from "../dialogs.js";
import { byId, onPress, onSubmit, setText } from "../dom.js";
import { request } from "../link.js";
import { change } from "../memory/changes.js";
import { NameField } from "../memory/names.js";
import { complain, notify } from "../notice.js";
import { quoted } from "../words.js";
import { bar, enter, leave, row, work } from "./bar.js";
import { draft, inForce, showDraft } from "./box.js";
import { choose } from "./detections.js";
import { toBox, toRegion } from "./regions.js";
import { startLesson } from "./teach.js";
import { freeze, snapshot, video } from "./video.js";

const MAX_COMPARED = 3;
const field = new NameField(byId("correct-name"), { guess: () => target?.guess });
let held = null; // Resolves to whether the extractor has kept the frozen frame.
/** `sample`, `track` and the name `seen` are those of a detection. `picked` resolves to the operator's own box. */
let target = null;

/** Stop the video, and have the extractor keep this frame for as long as a name takes. */
export function hold() {
  freeze(true);
  if (video.isScene) held ??= request({ do: "keep", ...frozenFrame() }).then(({ ok }) => ok);
}

export function release() {
  letGo();
  held = null;
  freeze(false);
  showDraft(null);
}

const frozenFrame = () => ({ camera: video.frame.camera, frame: video.frame.sample });

/** The robot follows a picked box until it is taught, or told to stop. */
function letGo() {
  const { place, picked } = target ?? {};
  picked?.then((box) => box && request({ do: "let_go", ...place, box }));
  target = null;
}

function openForm(next, region) {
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
  openForm({ sample, guess: answer.guess, seen: answer.label }, null);
}

export function nameDetection({ sample, track, box, label, guess, region }) {
  openForm({ sample, track, box, guess, seen: label }, region);
}

/** Name what is in a region, or at a point, where the robot has no box. */
export async function namePick({ region, point }) {
  const { size } = video.frame.answer;
  const where = region ? { box: toBox(region, size) } : { point: point.map((n, i) => n * size[i]) };
  const asked = request({ do: "pick", ...frozenFrame(), ...where });
  choose(null);
  openForm({ picked: asked.then(({ data }) => data) }, region ?? [...point, 0, 0]);
  const [mine, reply] = [target, await asked];
  if (target !== mine) return;
  showDraft(reply.ok ? toRegion(reply.data, size) : null);
  if (!reply.ok) notify(reply); // The field stays, to take the name that is being typed.
}

/** The target's box, once that is known. Null, after saying so, if there is nothing to name. */
async function settle() {
  const box = target.box ?? (await work(target.picked, "Finding its box…"));
  if (box || target.sample) return { box };
  complain("There is no box yet. Drag one round the object, or cancel.");
  return null;
}

/** The robot cannot tell whether earlier lessons show this very object. Resolves to those that do. */
async function askAbout({ text, data: { moved, doubtful } }, name, region) {
  const lessons = doubtful.slice(0, MAX_COMPARED).map((lesson) => lessonFigure(lesson, "Taught earlier"));
  const choice = await ask({
    title: "Is this the same object?",
    text,
    figures: [figure(snapshot(region), "The one you chose", name || "Background"), ...lessons],
    choices: {
      same: name ? `The same: all are ${quoted(name)}` : "The same: ignore them all",
      other: "A look-alike: keep both",
    },
    refusal: `Leave it as ${quoted(doubtful[0].name)}`,
  });
  return { same: [...moved, ...doubtful.map(({ id }) => id)], other: moved }[choice];
}

/** An empty name ignores it. Resolves to the robot's reply, or to none if the operator backs out. */
async function teach(name, box) {
  const { sample, place, seen = "" } = target;
  // The learner has a detection's crop for minutes, should the extractor have lost the frame.
  const byBox = box && (!sample || (await held));
  const correction = { do: "correct", name, seen, ...(byBox ? { ...place, box } : { sample }) };
  const reply = await change(correction);
  if (!reply.data?.doubtful) return reply;
  const lessons = await askAbout(reply, name, draft ?? inForce());
  return lessons && change({ ...correction, lessons });
}

async function save(name) {
  const settled = await settle();
  if (!settled) return;
  const reply = await work(teach(name, settled.box), "Saving…");
  if (!reply) return;
  if (reply.ok) {
    target = null;
    leave();
  }
  notify(reply);
}

onSubmit(row("correct"), () => {
  const name = !bar.isBusy && field.take();
  if (name) save(name);
});

onPress(byId("correct-ignore"), () => save(""));

onPress(byId("correct-follow"), async () => {
  const name = field.take();
  const settled = name && (await settle());
  if (!settled) return;
  const { track, place } = target;
  startLesson(name, track ? { track } : { ...place, ...settled }, () => (target = null));
});

field.input.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.shiftKey || event.isComposing || !video.isScene) return;
  event.preventDefault();
  byId("correct-follow").click();
});
