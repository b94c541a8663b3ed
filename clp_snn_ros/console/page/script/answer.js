// What the robot makes of the frame on the screen, and the operator's "right" or "wrong".

import { enter, leave, row } from "./bar.js";
import { change } from "./changes.js";
import { byId, make, onPress, onSubmit, quoted, setEnabled, setText } from "./dom.js";
import { NameField } from "./names.js";
import { notify } from "./notice.js";
import { freeze, onFrame, video } from "./video.js";

const WORTH_MENTIONING = 0.2; // The confidence from which a guess is shown.
const field = new NameField(byId("correct-name"), { guess: () => video.frame?.answer?.guess });
const name = byId("answer-name").appendChild(make("bdi"));
let saving = null;

function describe(frame) {
  if (!frame) return { state: "none", title: "No picture", detail: "" };
  if (!frame.answer) return { state: "none", title: "No answer", detail: "Waiting for the learner" };
  const { label, guess, confidence, ignored } = frame.answer;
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

function render(frame) {
  const { state, title, detail, confidence } = describe(frame);
  byId("answer").dataset.state = state;
  setText(name, title);
  setText(byId("answer-detail"), detail);
  byId("answer-meter").hidden = confidence === undefined;
  byId("answer-meter").style.setProperty("--share", `${100 * (confidence ?? 0)}%`);
  setText(byId("wrong").firstChild, state === "unknown" ? "It is…" : "Wrong, it is…");
  setEnabled(byId("right"), state === "known");
  setEnabled(byId("wrong"), state !== "none");
}

async function label(frame, text) {
  if (saving === frame) return false;
  saving = frame;
  const reply = await change({ do: "label", sample: frame.sample, name: text });
  saving = null;
  notify(reply);
  return reply.ok;
}

onPress(byId("right"), () => label(video.frame, video.frame.answer.label));

onPress(byId("wrong"), () => {
  field.reset();
  enter("correct", field.input, () => freeze(false));
  freeze(true);
});

onSubmit(row("correct"), async () => {
  const [frame, text] = [video.frame, field.take()];
  if (text && (await label(frame, text)) && video.frozen && video.frame === frame) leave();
});

onFrame(render);
render(null);
