// The plan, seen from above: the floor, the cameras and a pin for each place. x is right, y is up.

import { byId, make, onPress, picture, setChildren, setText, shape } from "../dom.js";
import { on } from "../link.js";

const MAX_PINS = 60; // Further places are dots.
const PIN = 62; // Pixels that a pin needs.
const LEAST_SPAN = { bare: 1, floor: 2.5 }; // Metres.
const plan = byId("plan");
let view = null; // `{x, y, scale}`: the middle in metres, and pixels for a metre.
let isFitted = true; // Until the operator moves the view.
let pins = new Map();
let shown = { places: [], chosen: "", frame: "", onChoose: null };
let floor = null;
let drag = null;

export let cameras = []; // `[x, y, heading]`

const toScreen = ([x, y]) => [
  plan.clientWidth / 2 + (x - view.x) * view.scale,
  plan.clientHeight / 2 - (y - view.y) * view.scale,
];

function isInView([x, y], margin = 0) {
  return Math.min(x, y, plan.clientWidth - x, plan.clientHeight - y) >= margin;
}

const hasFloor = () => floor !== null && floor.frame.replace(/^\//, "") === shown.frame;

function fit(points) {
  const least = hasFloor() ? LEAST_SPAN.floor : LEAST_SPAN.bare;
  const [[x, across], [y, down]] = [0, 1].map((axis) => {
    const values = (points.length ? points : [[0, 0]]).map((point) => point[axis]);
    const [low, high] = [Math.min, Math.max].map((end) => values.reduce((a, b) => end(a, b)));
    return [(low + high) / 2, Math.max(high - low, least)];
  });
  const room = (pixels) => Math.max(pixels - 2.5 * PIN, PIN);
  view = { x, y, scale: Math.min(room(plan.clientWidth) / across, room(plan.clientHeight) / down) };
}

/** The nearest spot where a pin covers no other, so that the things on one table can be told apart. */
function freeSpot([x, y], taken) {
  for (let step = 0; step < 200; step++) {
    const [reach, turn] = [PIN * (0.75 + 0.3 * Math.sqrt(step)), 2.4 * step];
    const spot = [x + reach * Math.sin(turn), y - reach * Math.cos(turn)];
    const isFree = taken.every(([u, v, gap]) => Math.hypot(u - spot[0], v - spot[1]) > gap);
    if (isFree && isInView(spot, PIN / 2)) return spot;
  }
  return [x, y];
}

function pin({ id, name, picture: src, missed }, [x, y]) {
  const element = pins.get(id) ?? onPress(make("button", { tabIndex: -1 }), () => shown.onChoose(id));
  if (element.dataset.shows !== src + name) {
    element.dataset.shows = src + name;
    element.replaceChildren(picture(src), make("bdi", {}, name));
  }
  element.classList.toggle("gone", missed !== null);
  element.ariaPressed = id === shown.chosen;
  element.style.translate = `${x}px ${y}px`;
  return element;
}

function drawGround() {
  const [left, top] = toScreen([0, 0]);
  const ideal = 60 / view.scale;
  const unit = 10 ** Math.floor(Math.log10(ideal));
  const metres = unit * [1, 2, 5, 10].find((factor) => factor * unit >= ideal);
  plan.style.setProperty("--square", `${metres * view.scale}px`);
  plan.style.backgroundPosition = `${left}px ${top}px`;
  setText(byId("plan-scale"), `${+metres.toPrecision(1)} m`);
  byId("floor").style.display = hasFloor() ? "" : "none";
  if (!hasFloor()) return;
  const [[x, y, yaw], [width, height]] = [floor.origin, floor.size];
  const toMap = `translate(${left} ${top}) scale(${view.scale} ${-view.scale})`;
  const transform = `${toMap} translate(${x} ${y}) rotate(${(180 * yaw) / Math.PI})`;
  for (const [name, value] of Object.entries({ href: floor.picture, width, height, transform })) {
    if (byId("floor").getAttribute(name) !== String(value)) byId("floor").setAttribute(name, value);
  }
}

function newCamera() {
  const marker = shape("g", {});
  marker.append(shape("path", { d: "M0 0L52 -30A60 60 0 0 1 52 30Z" }), shape("circle", { r: 8 }));
  return marker;
}

function drawCamera(camera, index) {
  const marker = byId("plan-cameras").children[index] ?? newCamera();
  marker.setAttribute("transform", `translate(${toScreen(camera)}) rotate(${(-180 * camera[2]) / Math.PI})`);
  return marker;
}

function render() {
  if (!plan.clientWidth) return;
  const points = [...shown.places.map(({ position }) => position), ...cameras];
  if (!view || (isFitted && !points.every((point) => isInView(toScreen(point), PIN / 3)))) fit(points);
  drawGround();
  setChildren(byId("plan-cameras"), cameras.map(drawCamera));

  const seen = shown.places.filter(({ position }) => isInView(toScreen(position)));
  const dots = seen.map(({ position }) => toScreen(position));
  const taken = dots.slice(0, MAX_PINS).map((dot) => [...dot, PIN / 2]);
  const pinned = seen.slice(0, MAX_PINS).sort((a, b) => a.id - b.id);
  let lines = "";
  pins = new Map(
    pinned.map((place) => {
      const dot = toScreen(place.position);
      const spot = freeSpot(dot, taken);
      taken.push([...spot, PIN]);
      lines += `M${dot}L${spot}`;
      return [place.id, pin(place, spot)];
    }),
  );
  byId("plan-dots").setAttribute("d", dots.map((dot) => `M${dot}h0`).join(""));
  byId("plan-lines").setAttribute("d", lines);
  setChildren(byId("pins"), [...pins.values()]);
  plan.classList.toggle("moved", !isFitted);
}

/** `places` are those to draw, and `onChoose` gets the id of a pin that is pressed. */
export function showPlan(content) {
  if (isFitted && content.places.length !== shown.places.length) view = null;
  shown = content;
  render();
}

export function refit() {
  [view, isFitted] = [null, true];
  render();
}

function move(change) {
  Object.assign(view, change);
  isFitted = false;
  render();
}

const zoom = (factor) => move({ scale: Math.min(Math.max(factor * view.scale, 0.5), 5000) });

plan.addEventListener("pointerdown", (event) => {
  if (event.target.closest("button") || !event.isPrimary) return;
  drag = { ...view, from: event };
  plan.setPointerCapture(event.pointerId);
});
plan.addEventListener("pointermove", ({ clientX, clientY, isPrimary }) => {
  if (!drag || !isPrimary) return;
  const { x, y, scale, from } = drag;
  move({ x: x - (clientX - from.clientX) / scale, y: y + (clientY - from.clientY) / scale });
});
plan.addEventListener("lostpointercapture", () => (drag = null));
plan.addEventListener("wheel", (event) => {
  if (!event.ctrlKey) return; // The wheel alone scrolls the page. A pinch on a touchpad has Ctrl.
  event.preventDefault();
  zoom(Math.exp(-event.deltaY / 300));
});
onPress(byId("plan-in"), () => zoom(1.6));
onPress(byId("plan-out"), () => zoom(1 / 1.6));
onPress(byId("plan-fit"), refit);
new ResizeObserver(() => (isFitted ? refit() : render())).observe(plan);

on("floor", (message) => {
  if (!floor && isFitted) view = null;
  floor = message;
  render();
});
on("status", (status) => (cameras = status.cameras.map(({ pose }) => pose).filter(Boolean)));
