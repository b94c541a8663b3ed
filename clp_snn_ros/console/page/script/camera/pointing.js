// Pointing at the video. In frame mode a box limits the view; in scene mode it picks an object.

import { byId, onPress } from "../dom.js";
import { bar, leave } from "./bar.js";
import { canDraw, draft, editDraft, inForce, lookAt, showDraft } from "./box.js";
import { choose, chooseNext, chosen, objectAt } from "./detections.js";
import { hold, nameDetection, namePick, release } from "./naming.js";
import { around, between, isWhole, pointIn } from "./regions.js";
import { freeze, video } from "./video.js";

const MIDDLE = [0.25, 0.25, 0.5, 0.5];
const SMALL = [0.4, 0.375, 0.2, 0.25];
const picture = byId("picture");
let press = null; // `{anchor, object, draws, before}`

const point = (event) => pointIn(picture, event);

function useRegion(region) {
  if (video.isScene) namePick({ region });
  else lookAt(region);
}

function tap({ anchor: at, object }) {
  if (bar.mode === "box") return showDraft(around(at, draft[2], draft[3]));
  if (!video.isScene) return;
  if (bar.mode === "teach") return object && choose(object);
  if (!object) return namePick({ point: at });
  choose(object);
  if (!object.label || bar.mode === "correct") nameDetection(object);
}

onPress(byId("box-edit"), () => {
  if (video.isScene) hold();
  const region = video.isScene ? (chosen()?.region ?? SMALL) : inForce();
  // The frame stays frozen if the box goes on to be named.
  editDraft(isWhole(region) ? MIDDLE : region, () => bar.mode === "watch" && release());
});
onPress(byId("box-apply"), () => useRegion(draft));
onPress(byId("next-object"), () => chooseNext(1));

picture.addEventListener("pointerdown", (event) => {
  const modes = video.isScene ? ["watch", "box", "correct", "teach"] : ["watch", "box"];
  if (!modes.includes(bar.mode) || bar.isBusy || !canDraw()) return;
  if (!event.isPrimary || event.button) return;
  // A finger that has not asked for a box may be scrolling.
  const draws = bar.mode === "watch" ? event.pointerType !== "touch" : bar.mode !== "teach";
  if (!draws && !video.isScene) return;
  event.preventDefault();
  const anchor = point(event);
  press = { anchor, object: objectAt(anchor, event.target), draws, before: draft };
  picture.setPointerCapture(event.pointerId);
  if (!video.isScene) return;
  freeze(true); // The press is about this frame, however long it lasts.
  // A click on a named object only chooses it, and the extractor can keep few frames.
  if (draws && !press.object?.label) hold();
});

picture.addEventListener("pointermove", (event) => {
  if (!press?.draws || !event.isPrimary) return;
  const region = between(press.anchor, point(event));
  if (region && video.isScene && canDraw()) hold();
  showDraft(region ?? press.before);
});

picture.addEventListener("pointerup", (event) => {
  if (!press || !event.isPrimary) return;
  const region = between(press.anchor, point(event));
  if (!canDraw()) leave();
  else if (!region) tap(press);
  else if (press.draws) useRegion(region);
});

picture.addEventListener("pointercancel", () => press && showDraft(press.before));

picture.addEventListener("lostpointercapture", () => {
  if (press && ["watch", "teach"].includes(bar.mode)) release();
  press = null;
});
