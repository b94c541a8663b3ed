// A region is [left, top, width, height], as shares of the frame. A box is its corners in pixels.

export const WHOLE = [0, 0, 1, 1];
const MIN_SIDE = 0.025;
const STEP = 0.025;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const isWhole = ([, , width, height]) => width > 0.999 && height > 0.999;
export const area = ([, , width, height]) => width * height;
export const percent = (share) => `${+(100 * share).toFixed(1)}%`;

export function contains([left, top, width, height], [x, y]) {
  return x >= left && x <= left + width && y >= top && y <= top + height;
}

export function fit([left, top, width, height]) {
  [width, height] = [width, height].map((side) => clamp(side, MIN_SIDE, 1));
  return [clamp(left, 0, 1 - width), clamp(top, 0, 1 - height), width, height];
}

export function around([x, y], width, height) {
  return fit([x - width / 2, y - height / 2, width, height]);
}

/** The region dragged out, or null while it is small enough to be a tap. */
export function between([x, y], [toX, toY]) {
  const [width, height] = [Math.abs(toX - x), Math.abs(toY - y)];
  if (Math.max(width, height) < MIN_SIDE) return null;
  return fit([Math.min(x, toX), Math.min(y, toY), width, height]);
}

export function toRegion([left, top, right, bottom], [width, height]) {
  return [left / width, top / height, (right - left) / width, (bottom - top) / height];
}

export function toBox([left, top, width, height], [across, down]) {
  const [right, bottom] = [Math.min(left + width, 1), Math.min(top + height, 1)];
  return [left * across, top * down, right * across, bottom * down];
}

export function place(element, region) {
  const [left, top, width, height] = region.map(percent);
  Object.assign(element.style, { left, top, width, height });
}

/** Where a pointer is in an element, as shares. */
export function pointIn(element, { clientX, clientY }) {
  const { left, top, width, height } = element.getBoundingClientRect();
  return [clamp((clientX - left) / width, 0, 1), clamp((clientY - top) / height, 0, 1)];
}

/** A region after an arrow key has moved it or, with Shift, resized it. Null for any other key. */
export function nudged([left, top, width, height], { key, shiftKey }) {
  if (!(key in ARROWS)) return null;
  const [across, down] = ARROWS[key].map((sign) => sign * STEP);
  if (!shiftKey) return fit([left + across, top + down, width, height]);
  return around([left + width / 2, top + height / 2], width + 2 * across, height - 2 * down);
}
