// The operator's own box: one being drawn, or the region that limits what the robot looks at.

import { byId, onPress, setEnabled, setText } from "../dom.js";
import { request } from "../link.js";
import { notify } from "../notice.js";
import { bar, enter, leave } from "./bar.js";
import { isWhole, nudged, percent, place, WHOLE } from "./regions.js";
import { othersLesson } from "./under_way.js";
import { onFrame, video } from "./video.js";

const SETTLE_MS = 1000; // Frames with the old box may be on their way for so long.

const box = byId("box");
let sent = null; // Asked for, and not yet seen in a frame.

export let draft = null;

export const inForce = () => sent ?? video.frame?.region ?? WHOLE;

function render() {
  const region = draft ?? inForce();
  const [left, top, width, height] = region.map(percent);
  place(box, region);
  box.setAttribute("aria-label", `Box at ${left} across and ${top} down, ${width} by ${height}`);
  box.hidden = !draft && isWhole(region);
  byId("box-clear").hidden = isWhole(inForce());
  setText(byId("box-edit").firstChild, video.isScene ? "Draw a box" : "Set box");
  setText(byId("box-apply"), video.isScene ? "Name it" : "Apply");
  setEnabled(byId("box-clear"), !othersLesson());
  setEnabled(byId("box-edit"), canDraw());
}

export function canDraw() {
  return Boolean(video.isScene ? video.frame?.answer : video.frame && !othersLesson());
}

export function showDraft(region) {
  draft = region;
  render();
}

/** Let the operator move a box by keys or by touch. */
export function editDraft(region, leaving) {
  showDraft(region);
  enter("box", box, leaving);
}

export async function lookAt(region) {
  sent = region;
  if (bar.mode === "box") leave();
  showDraft(null);
  const reply = await request({ do: "look", camera: video.camera, region });
  const text = `The robot looks ${isWhole(region) ? "at the whole frame" : "only inside the box"}.`;
  notify(reply.ok ? { ok: true, text } : reply);
  setTimeout(() => {
    if (sent === region) sent = null;
    render();
  }, reply.ok ? SETTLE_MS : 0);
}

onPress(byId("box-clear"), () => {
  if (document.activeElement === byId("box-clear")) byId("box-edit").focus(); // It will vanish.
  lookAt([...WHOLE]);
});

box.addEventListener("keydown", (event) => {
  if (bar.mode !== "box") return;
  if (event.key === "Enter") byId("box-apply").click();
  else if (nudged(draft, event)) showDraft(nudged(draft, event));
  else return;
  event.preventDefault();
});

onFrame(render);
render();
