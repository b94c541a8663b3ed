// The box that limits what the robot looks at. A region is [left, top, width, height], as shares.

import { bar, enter, leave } from "./bar.js";
import { byId, onPress, setEnabled } from "./dom.js";
import { request } from "./link.js";
import { notify } from "./notice.js";
import { onFrame, video } from "./video.js";

const WHOLE = [0, 0, 1, 1];
const MIDDLE = [0.25, 0.25, 0.5, 0.5];
const MIN_SIDE = 0.04;
const STEP = 0.025;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const SETTLE_MS = 1000; // Frames with the old box may be on their way for so long.

const picture = byId("picture");
const box = byId("box");
let draft = null; // Being edited.
let sent = null; // Asked for, and not yet seen in a frame.
let anchor = null; // Where the drag began.

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const isWhole = ([, , width, height]) => width > 0.999 && height > 0.999;
const percent = (share) => `${+(100 * share).toFixed(1)}%`;
const inForce = () => sent ?? video.frame?.region ?? WHOLE;

function fit([left, top, width, height]) {
  [width, height] = [width, height].map((side) => clamp(side, MIN_SIDE, 1));
  return [clamp(left, 0, 1 - width), clamp(top, 0, 1 - height), width, height];
}

function around([x, y], width, height) {
  return fit([x - width / 2, y - height / 2, width, height]);
}

/** The region dragged out, or null while it is small enough to be a tap. */
function between([x, y], [toX, toY]) {
  const [width, height] = [Math.abs(toX - x), Math.abs(toY - y)];
  if (Math.max(width, height) < MIN_SIDE) return null;
  return fit([Math.min(x, toX), Math.min(y, toY), width, height]);
}

function point({ clientX, clientY }) {
  const { left, top, width, height } = picture.getBoundingClientRect();
  return [clamp((clientX - left) / width, 0, 1), clamp((clientY - top) / height, 0, 1)];
}

function render() {
  const region = draft ?? inForce();
  const [left, top, width, height] = region.map(percent);
  Object.assign(box.style, { left, top, width, height });
  box.setAttribute("aria-label", `Box at ${left} across and ${top} down, ${width} by ${height}`);
  box.hidden = !draft && isWhole(region);
  picture.classList.toggle("editing", bar.mode === "box");
  byId("box-clear").hidden = isWhole(inForce());
  setEnabled(byId("box-edit"), Boolean(video.frame));
}

function edit(region) {
  draft = region;
  render();
}

async function apply(region) {
  sent = region;
  if (bar.mode === "box") leave();
  edit(null);
  const reply = await request({ do: "look", camera: video.camera, region });
  const text = `The robot looks ${isWhole(region) ? "at the whole frame" : "only inside the box"}.`;
  notify(reply.ok ? { ok: true, text } : reply);
  setTimeout(() => {
    if (sent === region) sent = null;
    render();
  }, reply.ok ? SETTLE_MS : 0);
}

onPress(byId("box-edit"), () => {
  edit(isWhole(inForce()) ? MIDDLE : inForce());
  enter("box", box, () => edit(null));
  render();
});
onPress(byId("box-apply"), () => apply(draft));
onPress(byId("box-clear"), () => {
  if (document.activeElement === byId("box-clear")) byId("box-edit").focus(); // It will vanish.
  apply([...WHOLE]);
});

box.addEventListener("keydown", (event) => {
  if (bar.mode !== "box") return;
  if (event.key in ARROWS) {
    const [left, top, width, height] = draft;
    const [across, down] = ARROWS[event.key].map((sign) => sign * STEP);
    const centre = [left + width / 2, top + height / 2];
    if (event.shiftKey) edit(around(centre, width + 2 * across, height - 2 * down));
    else edit(fit([left + across, top + down, width, height]));
  } else if (event.key === "Enter") {
    apply(draft);
  } else {
    return;
  }
  event.preventDefault();
});

picture.addEventListener("pointerdown", (event) => {
  // A finger that has not asked for a box is scrolling.
  const drawing = bar.mode === "box" || (bar.mode === "watch" && event.pointerType === "mouse");
  if (!drawing || !video.frame || !event.isPrimary || event.button) return;
  event.preventDefault();
  anchor = point(event);
  picture.setPointerCapture(event.pointerId);
});

picture.addEventListener("pointermove", (event) => {
  if (anchor && event.isPrimary) edit(between(anchor, point(event)) ?? draft);
});

picture.addEventListener("pointerup", (event) => {
  if (!anchor || !event.isPrimary) return;
  const region = between(anchor, point(event));
  if (region) apply(region);
  else if (bar.mode === "box") edit(around(anchor, draft[2], draft[3]));
});

picture.addEventListener("lostpointercapture", () => {
  anchor = null;
  if (bar.mode !== "box") edit(null);
});

onFrame(render);
render();
