// Scene mode: every object's box with its name, and which of them the operator has chosen.

import { byId, make, setChildren, setText, shape } from "../dom.js";
import { area, contains, place, toRegion } from "./regions.js";
import { lessonOnScreen } from "./under_way.js";
import { onFrame, video } from "./video.js";

const KEPT_MS = 3000; // A choice outlasts a short occlusion, as its track does.
const HUES = [145, 200, 265, 320, 175, 95, 230, 350];
const layer = byId("detections");
const listeners = [];
let elements = new Map();
let choice = null; // `{camera, track, seen}`

export const onChoice = (listener) => listeners.push(listener);

/** Those in the frame on the screen. */
export function objectsInView() {
  const { objects = [], size } = video.frame?.answer ?? {};
  return objects.map((object) => ({ ...object, region: toRegion(object.box, size) }));
}

export const chosen = () => objectsInView().find(({ track }) => track === choice?.track);

export const hasChoice = () => choice !== null;

/** The one whose name tag is pressed, or else the smallest, so that a cup on a tray can be picked. */
export function objectAt(point, pressed) {
  const tagged = objectsInView().find(({ track }) => elements.get(track)?.firstChild === pressed);
  const hits = objectsInView().filter(({ region }) => contains(region, point));
  return tagged ?? hits.sort((a, b) => area(a.region) - area(b.region))[0];
}

export function choose(object) {
  choice = object ? { camera: video.camera, track: object.track, seen: performance.now() } : null;
  render();
  for (const listener of listeners) listener();
}

/** From left to right. */
export function chooseNext(step) {
  const objects = objectsInView().sort((a, b) => a.region[0] - b.region[0]);
  const at = objects.findIndex(({ track }) => track === choice?.track);
  if (objects.length) choose(objects.at(at < 0 ? Math.min(step, 0) : (at + step) % objects.length));
}

/** A name keeps its colour, on every operator's page. */
function hue(name) {
  const hash = [...name].reduce((sum, letter) => (31 * sum + letter.codePointAt(0)) % 65521, 7);
  return HUES[hash % HUES.length];
}

function newBox(track) {
  const outline = shape("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none" });
  outline.append(shape("polygon", {}));
  return make("div", { id: `track-${track}`, role: "option" }, make("bdi", { className: "tag" }), outline);
}

function draw({ track, label, region, outline }) {
  const element = elements.get(track) ?? newBox(track);
  element.querySelector("polygon").setAttribute("points", outline);
  element.classList.toggle("outlined", outline.length > 0);
  const lesson = lessonOnScreen();
  const taught = lesson?.track === track;
  place(element, region);
  setText(element.firstChild, taught ? `Learning ${lesson.name}` : label || "Unknown");
  element.dataset.state = taught ? "learning" : label ? "known" : "unknown";
  element.ariaSelected = track === choice?.track;
  element.style.setProperty("--hue", hue(label));
  element.classList.toggle("at-top", region[1] < 0.07);
  element.classList.toggle("at-right", region[0] > 0.7);
  return element;
}

function render() {
  if (chosen()) choice.seen = performance.now();
  else if (choice?.camera !== video.camera || performance.now() - choice.seen > KEPT_MS) choice = null;
  const objects = objectsInView().sort((a, b) => a.track.localeCompare(b.track));
  elements = new Map(objects.map((object) => [object.track, draw(object)]));
  setChildren(layer, [...elements.values()]);
  layer.hidden = !video.isScene;
  if (chosen()) layer.setAttribute("aria-activedescendant", `track-${choice.track}`);
  else layer.removeAttribute("aria-activedescendant");
}

layer.addEventListener("keydown", (event) => {
  const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
  if (step) chooseNext(step);
  else if (event.key === "Enter") byId("wrong").click();
  else return;
  event.preventDefault();
});

onFrame(render);
