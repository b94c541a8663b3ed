// A press is meant for what the operator saw. What has only just come under it does not take it.

import { setChildren } from "./dom.js";

const DOUBLE_CLICK_MS = 500;
const REACH_MS = 1000; // From choosing a button to touching it.
const SLIDE = { duration: 200, easing: "ease-out" };
const timers = new WeakMap();

/** Let no mouse or finger press an element for a moment. The keyboard still reaches it. */
export function shield(element, milliseconds = DOUBLE_CLICK_MS) {
  clearTimeout(timers.get(element));
  element.classList.add("shielded");
  timers.set(element, setTimeout(() => element.classList.remove("shielded"), milliseconds));
}

/** As `setChildren`, for rows with buttons: those that move or take another's place are shielded. */
export function setRows(parent, wanted) {
  const old = [...parent.children];
  if (old.length === wanted.length && old.every((row, index) => row === wanted[index])) return;
  const before = new Map(old.map((row) => [row, row.getBoundingClientRect()]));
  setChildren(parent, wanted);
  const after = wanted.map((row) => row.getBoundingClientRect());
  const slides = matchMedia("(prefers-reduced-motion: no-preference)").matches;
  wanted.forEach((row, index) => {
    const [was, is] = [before.get(row), after[index]];
    if (!is.height) return;
    if (!was) return index < old.length && shield(row, REACH_MS);
    if (Math.hypot(was.x - is.x, was.y - is.y) < 1) return;
    shield(row, REACH_MS);
    if (slides) row.animate({ translate: [`${was.x - is.x}px ${was.y - is.y}px`, "0 0"] }, SLIDE);
  });
}

/** Returns a function that shows items in `parent`, and builds anew only those that changed. */
export function listIn(parent, build, place = setRows) {
  let built = new Map();
  return (items) => {
    const keyed = items.map((item) => [JSON.stringify(item), item]);
    built = new Map(keyed.map(([key, item]) => [key, built.get(key) ?? build(item)]));
    place(parent, [...built.values()]);
  };
}
