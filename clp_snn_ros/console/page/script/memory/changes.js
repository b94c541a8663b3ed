// Requests that change the robot's memory, and taking them back.

import { confirm } from "../dialogs.js";
import { byId, onPress, setEnabled } from "../dom.js";
import { on, request } from "../link.js";
import { notify } from "../notice.js";

const ownReplies = [];
const ownRevisions = new Set(); // Of uploads, whose replies do not quote the history.
let latest = { undo: "", revision: "0" };
let undone = "0";

/** Sends a change, and remembers that it came from this page. */
export async function change(message) {
  const reply = await request(message);
  if (reply.ok) ownReplies.push(reply.text);
  if (reply.data?.revision) ownRevisions.add(reply.data.revision);
  return reply;
}

/** The robot refuses if another change has come after the one that the operator saw. */
async function undo() {
  const { undo: words, revision } = latest;
  // The reply to a change quotes the words that the inventory then has for it.
  const own = ownReplies.findLastIndex((text) => text.includes(`${words}.`));
  const question = {
    title: "Undo a change that may be another operator’s?",
    text: `The latest change is: ${words}.`,
    action: "Undo it",
    refusal: "Keep it",
  };
  if (own < 0 && !ownRevisions.has(revision) && !(await confirm(question))) return;
  const reply = await request({ do: "undo", revision });
  if (reply.ok && own >= 0) ownReplies.splice(own, 1);
  notify(reply);
}

export async function redo(revision = undone) {
  notify(await change({ do: "redo", revision }));
}

export async function takeBack(revision) {
  notify(await change({ do: "take_back", revision }));
}

/** Returns a function that runs `load`. That also happens whenever the memory changes while the
 *  dialog is open, and one run at a time, however fast the changes come. */
export function whileOpen(dialog, load) {
  let [asked, loading, version] = [0, Promise.resolve(), ""];
  function refresh() {
    const number = ++asked;
    loading = loading.then(() => number === asked && dialog.open && load()).catch(reportError);
  }
  on("history", (history) => {
    if (history.version !== version) refresh();
    version = history.version;
  });
  return refresh;
}

on("inventory", (inventory) => {
  latest = inventory;
  byId("undo-what").textContent = byId("undo").title = latest.undo;
  for (const id of ["undo", "history-undo"]) setEnabled(byId(id), Boolean(latest.undo));
});

on("history", ({ redo: words, revision }) => {
  undone = revision;
  byId("redo").title = words;
  for (const id of ["redo", "history-redo"]) setEnabled(byId(id), Boolean(words));
});

for (const id of ["undo", "history-undo"]) onPress(byId(id), undo);
for (const id of ["redo", "history-redo"]) onPress(byId(id), redo);
