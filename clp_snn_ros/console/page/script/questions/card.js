// One question. Its card lives as long as it does, so typing is never disturbed.

import { boxedPicture, isPart } from "../boxed.js";
import { cameraName, hasSeveralCameras } from "../camera/video.js";
import { enlarge } from "../dialogs.js";
import { fromTemplate, make, onPress, onSubmit, setText } from "../dom.js";
import { keyOf } from "../keys.js";
import { request } from "../link.js";
import { change } from "../memory/changes.js";
import { NameField } from "../memory/names.js";
import { notify } from "../notice.js";
import { ago, facts, quoted } from "../words.js";

/** `change` is the one that closed a question, in the history's words. */
function outcomeOf(change) {
  const [, name] = change.match(/“(.*)”/) ?? [];
  if (name) return `Settled elsewhere as ${quoted(name)}.`;
  if (change.startsWith("skip")) return "Skipped elsewhere.";
  return change ? "Settled elsewhere as background." : "The robot no longer asks this.";
}

export class Card {
  element = fromTemplate("question-template");
  arrived = performance.now();
  busy = false;
  closed = 0; // When it left the robot's list.
  isDealtWith = false; // By this operator, who need not be told.
  failure = "";
  #shown = "";
  #outcome = "";

  /** `queue` has `moveOn(card)`, `step(card, by)` and `render()`. */
  constructor(question, queue) {
    Object.assign(this, { question, queue });
    this.part("label").htmlFor = this.part("input").id = `question-${question.id}`;
    this.part(".about").id = `question-${question.id}-about`;
    this.part("input").setAttribute("aria-describedby", this.part(".about").id);
    this.part(".number").textContent = `#${question.id}`;
    this.field = new NameField(this.part("input"), { guess: () => this.question.guess });
    onSubmit(this.part("form"), () => this.#save());
    onPress(this.part(".skip"), () => this.#send({ do: "skip" }, "Skipped."));
    onPress(this.part(".ignore"), () => this.#send({ do: "ignore" }, "Ignored."));
    onPress(this.part(".enlarge"), () => this.#enlarge());
    this.element.addEventListener("keydown", (event) => this.#onKey(event));
  }

  part(selector) {
    return this.element.querySelector(selector);
  }

  get hasFocus() {
    return this.element.contains(document.activeElement);
  }

  get isOpen() {
    return !this.closed && !this.busy;
  }

  async close() {
    if (this.closed) return;
    this.closed = performance.now();
    if (!this.busy && !this.#outcome) await this.#findOutcome();
  }

  async #findOutcome() {
    const { text, ok } = await request({ do: "closed_by", question_id: this.question.id });
    if (this.closed) this.#outcome = outcomeOf(ok ? text : "");
    this.queue.render();
  }

  /** The robot lists it, perhaps once more after an undo. */
  update(question) {
    this.question = question;
    if (this.closed && !this.busy) this.#outcome = "";
    Object.assign(this, { closed: 0, isDealtWith: false });
  }

  render(isNext) {
    const { sightings, camera, asked } = this.question;
    this.#showPicture();
    const about = facts(
      ago(asked),
      sightings > 1 && `seen ${sightings} times`,
      hasSeveralCameras() && cameraName(camera),
    );
    const outcome = this.busy ? "Saving…" : this.closed ? this.#outcome || "Settled elsewhere." : "";
    setText(this.part(".about"), this.failure || about);
    setText(this.part(".outcome"), outcome);
    this.part(".next").hidden = !isNext;
    this.part("input").readOnly = this.busy;
    this.element.classList.toggle("closed", Boolean(this.closed) && !this.busy);
    this.element.classList.toggle("elsewhere", Boolean(this.closed) && !this.busy && !this.isDealtWith);
    this.element.classList.toggle("failed", Boolean(this.failure));
    this.element.setAttribute("aria-busy", this.busy);
  }

  #save() {
    if (this.closed) {
      this.isDealtWith = true;
      return this.queue.moveOn(this);
    }
    const name = this.field.take();
    if (name) this.#send({ do: "answer", name }, `Saved as ${quoted(name)}.`);
  }

  /** The focus moves at once, not with the reply, by which time the queue may be another. */
  async #send(message, outcome) {
    if (!this.isOpen) return;
    Object.assign(this, { busy: true, failure: "" });
    this.queue.moveOn(this);
    const reply = await change({ ...message, question_id: this.question.id });
    this.busy = false;
    this.#outcome = reply.ok ? outcome : "";
    this.isDealtWith = reply.ok;
    if (reply.ok) this.close();
    else this.failure = this.closed ? "Yours was not saved." : "Not saved. Try again.";
    if (this.closed && !reply.ok) this.#findOutcome();
    notify(reply);
    this.queue.render();
  }

  #enlarge() {
    enlarge(this.question, `Question #${this.question.id}`);
  }

  #showPicture() {
    const { picture, large, box } = this.question;
    const wanted = JSON.stringify([picture, large, box]);
    if (wanted === this.#shown) return;
    this.#shown = wanted;
    const alt = "What the robot is asking about";
    const image =
      large && isPart(box)
        ? boxedPicture(large, box, { near: true })
        : make("img", { src: picture, alt, width: 160, height: 120 });
    this.part(".enlarge").replaceChildren(image);
    this.part(".enlarge").hidden = !picture && !large;
  }

  #onKey(event) {
    const step = { PageDown: 1, PageUp: -1 }[event.key];
    const control = event.ctrlKey && !event.altKey && !event.shiftKey;
    const button = control && { i: ".ignore", k: ".skip", e: ".enlarge" }[keyOf(event)];
    if (step) this.queue.step(this, step);
    else if (!button) return;
    else if (!event.repeat) this.part(button).click();
    event.preventDefault();
  }
}
