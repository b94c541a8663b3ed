// Requests that change the robot's memory, and taking them back.

import { byId, onPress, setEnabled } from "./dom.js";
import { on, request } from "./link.js";
import { notify } from "./notice.js";

const ownReplies = [];
let latest = { undo: "", revision: "0" };
let checked = latest;

/** Sends a change, and remembers that it came from this page. */
export async function change(message) {
  const reply = await request(message);
  if (reply.ok) ownReplies.push(reply.text);
  return reply;
}

/** The robot refuses if another change has come after the one that the operator saw. */
async function undo({ revision }) {
  const reply = await request({ do: "undo", revision });
  notify(reply);
  return reply.ok;
}

on("inventory", (inventory) => {
  latest = inventory;
  byId("undo-what").textContent = byId("undo").title = latest.undo;
  setEnabled(byId("undo"), Boolean(latest.undo));
});

onPress(byId("undo"), async () => {
  // The reply to a change quotes the words that the inventory then has for it.
  const own = ownReplies.findLastIndex((text) => text.includes(`${latest.undo}.`));
  if (own >= 0) {
    if (await undo(latest)) ownReplies.splice(own, 1);
  } else {
    checked = latest;
    byId("undo-check-what").textContent = checked.undo;
    byId("undo-check").showModal();
  }
});

onPress(byId("undo-anyway"), () => {
  byId("undo-check").close();
  undo(checked);
});
