// What the robot makes of the frame or the chosen object, and the operator's "right" or "wrong".

import { byId, make, onPress, setEnabled, setText } from "../dom.js";
import { change } from "../memory/changes.js";
import { notify } from "../notice.js";
import { shield } from "../steady.js";
import { plural, quoted } from "../words.js";
import { chosen, hasChoice, objectsInView, onChoice } from "./detections.js";
import { nameDetection, nameFrame } from "./naming.js";
import { othersLesson } from "./under_way.js";
import { onFrame, video } from "./video.js";

const WORTH_MENTIONING = 0.2; // The confidence from which a guess is shown.
const name = byId("answer-name").appendChild(make("bdi"));
let confirming = false;

function describeAnswer({ label, guess, confidence, ignored }) {
  if (ignored) return { state: "ignored", title: "Background", detail: "It was told to ignore this" };
  if (!label) {
    const likely = guess && confidence >= WORTH_MENTIONING;
    const detail = likely ? `Perhaps ${quoted(guess)}` : "The robot does not recognise this";
    return { state: "unknown", title: "Unknown", detail };
  }
  // The label is smoothed over frames, and the confidence is in this frame's own guess.
  if (guess !== label) return { state: "known", title: label, detail: "Unsure of this frame" };
  const detail = `${Math.round(100 * confidence)}% sure`;
  return { state: "known", title: label, detail, confidence };
}

function describeScene() {
  if (chosen()) return describeAnswer(chosen());
  if (hasChoice()) return { state: "none", title: "Out of view", detail: "The chosen object is hidden" };
  const count = objectsInView().length;
  const detail = matchMedia("(pointer: coarse)").matches
    ? "Tap an object to name or correct it"
    : "Click or drag to choose one";
  return { state: "none", title: count ? plural(count, "object") : "No objects", detail };
}

function describe(frame) {
  if (!frame) return { state: "none", title: "No picture", detail: "" };
  if (!frame.answer) return { state: "none", title: "No answer", detail: "Waiting for the learner" };
  return video.isScene ? describeScene() : describeAnswer(frame.answer);
}

function render() {
  const { state, title, detail, confidence } = describe(video.frame);
  byId("answer").dataset.state = state;
  // The number of objects changes too often to be read out.
  byId("answer-name").ariaLive = video.isScene && !hasChoice() ? "off" : "polite";
  // A press on its way would confirm a name that the operator has not read.
  if (name.textContent !== title) shield(byId("right"));
  setText(name, title);
  setText(byId("answer-detail"), detail);
  byId("answer-meter").hidden = confidence === undefined;
  byId("answer-meter").style.setProperty("--share", `${100 * (confidence ?? 0)}%`);
  setText(byId("wrong").firstChild, state === "unknown" ? "It is…" : "Wrong, it is…");
  setEnabled(byId("right"), state === "known");
  setEnabled(byId("wrong"), state !== "none");
  setEnabled(byId("why-open"), state !== "none");
  setEnabled(byId("teach"), state !== "none" && !othersLesson());
  setEnabled(byId("next-object"), objectsInView().length > 0);
}

onPress(byId("right"), async () => {
  if (confirming) return;
  const { sample, label } = video.isScene ? chosen() : { ...video.frame, ...video.frame.answer };
  confirming = true;
  notify(await change({ do: "label", sample, name: label }));
  confirming = false;
});

onPress(byId("wrong"), () => (video.isScene ? nameDetection(chosen()) : nameFrame(video.frame)));

onFrame(render);
onChoice(render);
render();
