// The questions, most useful first. Nothing moves under an operator who is at work on them.

import { topDialog } from "../dialogs.js";
import { byId, onPress, setChildren, setEnabled, setText, showCount } from "../dom.js";
import { expectStrayTyping } from "../keys.js";
import { on } from "../link.js";
import { store, stored } from "../stored.js";
import { plural } from "../words.js";
import { Card } from "./card.js";

const NOTICED_MS = 2000; // A question that came while a name was typed takes so long to notice.
const list = byId("question-list");
let cards = []; // As on the page.
let ranking = []; // The robot's order, as ids.
let current = null; // The card with the focus, and when it got that.
let touched = -Infinity;
let gaveWay = 0; // In the whole life of the robot's memory.

/** The open cards after this one, and then those before it, nearest first. */
function around(card) {
  const at = cards.indexOf(card);
  return [...cards.slice(at + 1), ...cards.slice(0, at).reverse()].filter(({ isOpen }) => isOpen);
}

/** Where Enter leads: never to a question that the operator has had no chance to see. */
function nextAfter(card) {
  const others = around(card);
  const since = current?.card === card ? current.since : performance.now();
  const wasThere = others.find(({ arrived }) => arrived < since);
  return wasThere ?? others.find(({ arrived }) => arrived < performance.now() - NOTICED_MS);
}

function moveOn(card) {
  if (card.hasFocus) {
    // A tap on Skip or Ignore should not bring up the screen's keyboard.
    const typing = document.activeElement.matches("input, .save, :focus-visible");
    const next = typing && nextAfter(card);
    if (next) next.field.input.focus();
    else byId("questions-title").focus({ preventScroll: true });
    if (typing && !next) expectStrayTyping();
  }
  render();
}

function step(card, by) {
  const queue = cards.filter((other) => other === card || other.isOpen);
  queue[queue.indexOf(card) + by]?.field.input.focus();
}

function isInUse() {
  const pointedAt = matchMedia("(hover: hover)").matches && list.matches(":hover");
  const touchedLately = performance.now() - touched < NOTICED_MS;
  return pointedAt || touchedLately || current !== null;
}

function render() {
  if (!topDialog()) {
    const card = cards.find(({ hasFocus }) => hasFocus);
    if (card !== current?.card) current = card ? { card, since: performance.now() } : null;
  }
  // A card stays while it has the focus, or the rest of a name would land somewhere else.
  cards = cards.filter((card) => !card.closed || card.busy || card === current?.card);
  const rank = ({ question }) => ranking.indexOf(question.id);
  if (!isInUse() && !cards.some(({ busy }) => busy)) cards.sort((a, b) => rank(a) - rank(b));
  setChildren(list, cards.map(({ element }) => element));
  const next = current && nextAfter(current.card);
  for (const card of cards) card.render(card === next);

  const open = cards.filter((card) => !card.closed).length;
  showCount(byId("question-count"), open);
  setEnabled(byId("answer-first"), cards.some(({ isOpen }) => isOpen));
  byId("no-questions").hidden = cards.length > 0;
  document.title = `${open ? `(${open}) ` : ""}${byId("robot").textContent} · CLP-SNN console`;
}

function showGaveWay() {
  if (stored("gave-way", 0) > gaveWay) store("gave-way", 0); // It is another memory.
  const count = gaveWay - stored("gave-way", 0);
  byId("gave-way").hidden = !count;
  const text = `${plural(count, "question")} gave way to others, unanswered.`;
  setText(byId("gave-way-text"), count ? text : "");
}

on("inventory", (inventory) => {
  const known = new Map(cards.map((card) => [card.question.id, card]));
  for (const card of cards) card.closed = true;
  for (const question of inventory.questions) {
    if (known.has(question.id)) {
      Object.assign(known.get(question.id), { question, closed: false });
    } else {
      cards.push(new Card(question, { moveOn, step, render }));
      setText(byId("question-news"), `New question, number ${question.id}.`);
    }
  }
  ranking = inventory.questions.map(({ id }) => id);
  render();
});

on("history", (history) => {
  gaveWay = history.gaveWay;
  showGaveWay();
});

on("status", render);
list.addEventListener("focusin", render);
list.addEventListener("focusout", () => setTimeout(render));
list.addEventListener("pointerdown", () => (touched = performance.now()));

onPress(byId("answer-first"), () => cards.find(({ isOpen }) => isOpen).field.input.focus());
onPress(byId("gave-way-close"), () => {
  byId("questions-title").focus({ preventScroll: true });
  store("gave-way", gaveWay);
  showGaveWay();
});
setEnabled(byId("answer-first"), false);
