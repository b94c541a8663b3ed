// A picture with an object boxed in it. A box here is [left, top, right, bottom], as shares.

import { make, picture, shape } from "./dom.js";
import { ago, facts } from "./words.js";

const ASPECT = 4 / 3;
const SURROUNDINGS = 1.9; // A near view is so many times the size of the box.

export const isPart = ([left, top, right, bottom]) =>
  right > left && (right - left) * (bottom - top) < 0.999;

/** The part of a picture that shows a box and what is around it. */
export function nearView({ x, y, width, height }, across, down) {
  const wanted = SURROUNDINGS * Math.max(width, ASPECT * height);
  const [wide, high] = [Math.min(wanted, across), Math.min(wanted / ASPECT, down)];
  const start = (centre, side, most) => Math.min(Math.max(centre - side / 2, 0), most - side);
  return [start(x + width / 2, wide, across), start(y + height / 2, high, down), wide, high];
}

/** With `near`, it shows only the box and what is around it. */
export function boxedPicture(src, box = [0, 0, 1, 1], { near = false } = {}) {
  const svg = shape("svg", { class: "boxed", viewBox: "0 0 4 3" });
  const image = Object.assign(new Image(), { src });
  image.addEventListener("load", () => {
    const { naturalWidth: across, naturalHeight: down } = image;
    const [x, y, right, bottom] = box.map((share, index) => share * (index % 2 ? down : across));
    const rect = { x, y, width: right - x, height: bottom - y };
    svg.setAttribute("viewBox", near ? nearView(rect, across, down) : [0, 0, across, down]);
    svg.append(shape("image", { href: src, width: across, height: down }));
    if (!isPart(box)) return;
    const outside = `M0 0H${across}V${down}H0Z M${x} ${y}V${bottom}H${right}V${y}Z`;
    svg.append(shape("path", { d: outside }), shape("rect", rect));
  });
  return svg;
}

export function figure(image, title, detail = "") {
  const caption = make("figcaption", {}, make("b", {}, title), make("bdi", { className: "quiet" }, detail));
  return make("figure", {}, image, caption);
}

export function lessonFigure({ name, large, picture: small, box, time }, title) {
  const image = large ? boxedPicture(large, box, { near: true }) : picture(small);
  return figure(image, title, facts(name || "Background", ago(time)));
}
