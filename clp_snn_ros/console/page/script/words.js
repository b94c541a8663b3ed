// Counts, names and times as the operator reads them.

import { on } from "./link.js";

let robotTime = 0; // Things are dated by the robot's clock, which may not be the browser's.

on("status", ({ time }) => (robotTime = time));

export const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** In quotes, and isolated so that a right-to-left name does not reorder the words around it. */
export const quoted = (name) => `“\u2068${name}\u2069”`;

export const sentence = (words) => words.charAt(0).toUpperCase() + words.slice(1);

export const facts = (...parts) => parts.filter(Boolean).join(" · ");

export function timeSince(time) {
  const seconds = robotTime - time;
  if (seconds < 60) return "less than a minute";
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min`;
  if (seconds < 172800) return `${Math.floor(seconds / 3600)} h`;
  return `${Math.floor(seconds / 86400)} days`;
}

/** How long ago a time was. Empty if that is not known. */
export function ago(time) {
  if (!time || !robotTime) return "";
  return robotTime - time < 60 ? "Just now" : `${timeSince(time)} ago`;
}
