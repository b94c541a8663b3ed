// The questions. Nothing moves under an operator who may be reaching for one: a new question goes
// to the end, and a settled one keeps its place for a while.

import { topDialog } from "../dialogs.js";
import { byId, onPress, setEnabled, setText, showCount } from "../dom.js";
import { expectStrayTyping } from "../keys.js";
import { on } from "../link.js";
import { setRows } from "../steady.js";
import { store, stored } from "../stored.js";
import { plural } from "../words.js";
import { Card } from "./card.js";

const NOTICED_MS = 2000; // A change in the list takes so long to notice.
const READ_MS = 6000; // Time to read what has become of a question.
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

function isPointedAt() {
  const hovered = matchMedia("(hover: hover)").matches && list.matches(":hover");
  return hovered || performance.now() - touched < NOTICED_MS;
}

/** A card stays while it has the focus, or the rest of a name would land somewhere else. */
function mayGo(card) {
  if (!card.closed || card.busy || card === current?.card) return false;
  return card.isDealtWith || performance.now() - card.closed > READ_MS;
}

/** The most useful question comes first again only when the cards move anyway, or unseen. */
function tidy() {
  const staying = cards.filter((card) => !mayGo(card));
  const sorts = staying.length < cards.length || document.hidden;
  const rank = ({ question }) => ranking.indexOf(question.id);
  cards = staying;
  if (sorts && !current && cards.every(({ isOpen }) => isOpen)) cards.sort((a, b) => rank(a) - rank(b));
}

function render() {
  if (!topDialog()) {
    const card = cards.find(({ hasFocus }) => hasFocus);
    if (card !== current?.card) current = card ? { card, since: performance.now() } : null;
  }
  if (!isPointedAt()) tidy();
  const next = current && nextAfter(current.card);
  for (const card of cards) card.render(card === next);
  setRows(list, cards.map(({ element }) => element));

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
  ranking = inventory.questions.map(({ id }) => id);
  for (const card of cards) if (!ranking.includes(card.question.id)) card.close();
  for (const question of inventory.questions) {
    const known = cards.find((card) => card.question.id === question.id);
    if (known) {
      known.update(question);
    } else {
      cards.push(new Card(question, { moveOn, step, render }));
      setText(byId("question-news"), `New question, number ${question.id}.`);
    }
  }
  render();
});

on("history", (history) => {
  gaveWay = history.gaveWay;
  showGaveWay();
});

on("status", render);
list.addEventListener("focusin", render);
list.addEventListener("focusout", () => setTimeout(render));
list.addEventListener("pointerdown", ({ target }) => {
  touched = performance.now();
  if (target === list) expectStrayTyping(); // It may have been meant for a shielded field.
});

onPress(byId("answer-first"), () => cards.find(({ isOpen }) => isOpen).field.input.focus());
onPress(byId("gave-way-close"), () => {
  byId("questions-title").focus({ preventScroll: true });
  store("gave-way", gaveWay);
  showGaveWay();
});
setEnabled(byId("answer-first"), false);
