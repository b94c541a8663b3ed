// Draws the frames of one camera, and knows which of them is on the screen.

import { nearView } from "../boxed.js";
import { byId, make } from "../dom.js";
import { on, send } from "../link.js";

const NEWLINE = 10;
const canvas = byId("video");
const menu = byId("cameras");
const listeners = [];
let drawing = Promise.resolve();
let menuContent = "";

export const video = {
  /** The frame on the screen, as `{camera, sample, region, answer}`. Null if it is out of date.
   *  In scene mode its answer is `{size, objects}`. */
  frame: null,
  isScene: false,
  camera: "",
  frozen: false,
};

export const onFrame = (listener) => listeners.push(listener);

export const cameraName = (name) => name.replace(`${byId("robot").textContent}/`, "");

export const hasSeveralCameras = () => !menu.hidden;

export function freeze(frozen) {
  video.frozen = frozen;
  byId("camera").classList.toggle("frozen", frozen);
}

/** A copy of a region of the frame on the screen, boxed in its surroundings. */
export function snapshot(region) {
  const [x, y, width, height] = region.map((share, i) => share * (i % 2 ? canvas.height : canvas.width));
  const [left, top, across, down] = nearView({ x, y, width, height }, canvas.width, canvas.height);
  const copy = make("canvas", { width: 480, height: (480 * down) / across });
  const pen = Object.assign(copy.getContext("2d"), { strokeStyle: "#ffc857", lineWidth: across / 100 });
  pen.scale(480 / across, 480 / across);
  pen.translate(-left, -top);
  pen.drawImage(canvas, 0, 0);
  pen.strokeRect(x, y, width, height);
  return copy;
}

export function nextCamera() {
  if (menu.length > 1) watch(menu.options[(menu.selectedIndex + 1) % menu.length].value);
}

function watch(camera) {
  video.camera = menu.value = camera;
  send({ do: "watch", camera });
  show(null);
}

function show(frame) {
  video.frame = frame;
  byId("picture").classList.toggle("stale", !frame);
  for (const listener of listeners) listener(frame);
}

async function draw(bytes) {
  const end = bytes.indexOf(NEWLINE);
  const frame = JSON.parse(new TextDecoder().decode(bytes.subarray(0, end)));
  const bitmap = await createImageBitmap(new Blob([bytes.subarray(end + 1)]));
  await new Promise(requestAnimationFrame); // A hidden tab waits here, and so is sent no more.
  if (!video.camera) watch(frame.camera);
  if (!video.frozen && frame.camera === video.camera) {
    if (canvas.width !== bitmap.width) canvas.width = bitmap.width;
    if (canvas.height !== bitmap.height) canvas.height = bitmap.height;
    canvas.getContext("2d").drawImage(bitmap, 0, 0);
    byId("picture").style.setProperty("--aspect", bitmap.width / bitmap.height);
    byId("picture").hidden = false;
    video.isScene = document.body.classList.toggle("scene", frame.isScene);
    show(frame);
  }
  bitmap.close();
}

function listCameras(cameras) {
  if (video.camera && !cameras.some(({ name }) => name === video.camera)) {
    cameras = [...cameras, { name: video.camera, lost: true }];
  }
  if (menuContent === JSON.stringify(cameras)) return; // Rebuilding would close an open menu.
  menuContent = JSON.stringify(cameras);
  const option = ({ name, lost }) =>
    make("option", { value: name }, cameraName(name) + (lost ? " (lost)" : ""));
  menu.replaceChildren(...cameras.map(option));
  menu.value = video.camera;
  menu.hidden = cameras.length < 2;
}

on("frame", (buffer) => {
  drawing = drawing
    .then(() => draw(new Uint8Array(buffer)))
    .catch(console.warn)
    .then(() => send({ do: "next" }));
});
on("hello", () => video.camera && send({ do: "watch", camera: video.camera }));
on("lost", () => video.frozen || show(null));
on("status", ({ cameras, signs }) => {
  listCameras(cameras.map(({ name, lost }) => ({ name, lost })));
  if (!video.frozen && signs.some(({ about }) => about === "camera")) show(null);
});
menu.addEventListener("change", () => watch(menu.value));
