// The queue of questions. A card lives as long as its question, so typing is never disturbed.

import { change } from "./changes.js";
import { byId, onPress, onSubmit, setEnabled, setText, showCount } from "./dom.js";
import { keyOf } from "./keys.js";
import { on } from "./link.js";
import { NameField } from "./names.js";
import { notify } from "./notice.js";
import { cameraName, hasSeveralCameras } from "./video.js";

const list = byId("question-list");
const cards = new Map();
let robotTime = 0;

class Card {
  busy = false;
  closed = false;

  constructor(question) {
    this.question = question;
    this.element = byId("question-template").content.firstElementChild.cloneNode(true);
    const part = (this.part = (selector) => this.element.querySelector(selector));
    part("label").htmlFor = part("input").id = `question-${question.id}`;
    part(".about").id = `question-${question.id}-about`;
    part("input").setAttribute("aria-describedby", part(".about").id);
    part(".number").textContent = `#${question.id}`;
    this.field = new NameField(part("input"), { guess: () => this.question.guess });
    onSubmit(part("form"), () => this.#save());
    onPress(part(".ignore"), () => this.#send({ do: "ignore" }));
    this.element.addEventListener("keydown", (event) => this.#onKey(event));
    this.element.addEventListener("focusout", () => setTimeout(render));
  }

  get hasFocus() {
    return this.element.contains(document.activeElement);
  }

  render() {
    const { picture, sightings, camera, asked } = this.question;
    const image = this.part("img");
    if (picture && image.getAttribute("src") !== picture) image.src = picture;
    const facts = [
      robotTime && age(robotTime - asked),
      sightings > 1 && `seen ${sightings} times`,
      hasSeveralCameras() && cameraName(camera),
    ];
    const elsewhere = this.closed && !this.busy;
    const about = elsewhere ? "This was settled elsewhere." : facts.filter(Boolean).join(" · ");
    setText(this.part(".about"), about);
    setText(this.part(".save"), elsewhere ? "Next" : "Save");
    this.element.classList.toggle("closed", elsewhere);
    this.element.setAttribute("aria-busy", this.busy);
  }

  #save() {
    if (this.closed) return this.#moveOn();
    const name = this.field.take();
    if (name) this.#send({ do: "answer", name });
  }

  async #send(message) {
    if (this.busy || this.closed) return;
    this.busy = true;
    this.render();
    const reply = await change({ ...message, question: this.question.id });
    this.busy = false;
    notify(reply);
    if (reply.ok) {
      this.closed = true;
      if (this.hasFocus) this.#moveOn();
    }
    render();
  }

  #moveOn() {
    const next = this.#neighbour(1) ?? this.#neighbour(-1);
    (next?.field.input ?? byId("questions-title")).focus();
  }

  #neighbour(step) {
    const queue = ordered().filter((card) => card === this || !card.closed);
    return queue[queue.indexOf(this) + step];
  }

  #onKey(event) {
    const step = { PageDown: 1, PageUp: -1 }[event.key];
    if (step) this.#neighbour(step)?.field.input.focus();
    else if (event.ctrlKey && !event.altKey && !event.shiftKey && keyOf(event) === "i") {
      if (!event.repeat) this.#send({ do: "ignore" });
    } else return;
    event.preventDefault();
  }
}

const ordered = () => [...cards.values()].sort((a, b) => a.question.id - b.question.id);

function age(seconds) {
  if (seconds < 60) return "Just now";
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ago`;
  if (seconds < 172800) return `${Math.floor(seconds / 3600)} h ago`;
  return `${Math.floor(seconds / 86400)} days ago`;
}

function render() {
  // A card stays while it has the focus, or the rest of a name would land somewhere else.
  for (const [id, card] of cards) {
    if (card.closed && !card.hasFocus && !card.busy) {
      cards.delete(id);
      card.element.remove();
    }
  }
  const queue = ordered();
  queue.forEach((card, index) => {
    if (!card.element.isConnected) list.insertBefore(card.element, list.children[index] ?? null);
    card.render();
  });
  const open = queue.filter((card) => !card.closed).length;
  showCount(byId("question-count"), open);
  setEnabled(byId("answer-first"), open > 0);
  byId("no-questions").hidden = queue.length > 0;
  document.title = `${open ? `(${open}) ` : ""}${byId("robot").textContent} · CLP-SNN console`;
}

on("inventory", ({ questions }) => {
  for (const card of cards.values()) card.closed = true;
  for (const question of questions) {
    if (!cards.has(question.id)) {
      cards.set(question.id, new Card(question));
      setText(byId("question-news"), `New question, number ${question.id}.`);
    }
    Object.assign(cards.get(question.id), { question, closed: false });
  }
  render();
});

on("status", ({ time }) => {
  robotTime = time;
  render();
});

onPress(byId("answer-first"), () => ordered().find((card) => !card.closed).field.input.focus());
setEnabled(byId("answer-first"), false);
