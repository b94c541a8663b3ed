// The known names, and fields that complete them.

import { make } from "../dom.js";
import { on } from "../link.js";

const MAX_OFFERS = 6;
let known = [];
let maxLength = Infinity;

export let groups = []; // `{name, members}`

on("hello", (hello) => (maxLength = hello.nameLength));
on("inventory", ({ objects, groups: listed }) => {
  groups = listed;
  known = objects.map((object) => ({ ...object, key: nameKey(object.name) }));
});

/** Equal for two spellings of a name. The robot has the last word on that. */
function nameKey(name) {
  const folded = name.normalize("NFKC").toUpperCase().toLowerCase().replaceAll("ς", "σ");
  return folded.replace(/\p{Cf}/gu, "").replace(/\s+/g, " ").trim();
}

export function findObject(name) {
  const key = nameKey(name);
  return known.find((object) => object.key === key);
}

/** The objects with the text in their names: those that start with it first, then the newest. */
export function searchObjects(text) {
  const key = nameKey(text);
  const rank = (object) => (object.key === key ? 0 : object.key.startsWith(key) ? 1 : 2);
  // A Latin letter or two is in most names, so those have to start a word.
  const word = /^[a-z]{1,2}$/.test(key) && new RegExp(`(^|[^a-z])${key}`);
  const has = (object) => (word ? word.test(object.key) : object.key.includes(key));
  const found = known.filter(has).reverse();
  return found.sort((a, b) => rank(a) - rank(b));
}

/** The same, and the members of the groups whose names start with the text. */
export function searchWithGroups(text) {
  const named = groups.filter(({ name }) => nameKey(name).startsWith(nameKey(text)));
  const members = new Set(named.flatMap((group) => group.members));
  return [...new Set([...searchObjects(text), ...known.filter(({ name }) => members.has(name))])];
}

/** A combobox for a name. Enter takes what was typed, unless an offer has been chosen. */
export class NameField {
  #offers = [];
  #chosen = -1;

  /** `guess` names the object to offer first, and `except` one to leave out. */
  constructor(input, { guess = () => "", except = () => "" } = {}) {
    Object.assign(this, { input, guess, except });
    this.list = make("ul", { id: `${input.id}-offers`, hidden: true, tabIndex: -1 });
    this.list.setAttribute("role", "listbox");
    this.list.setAttribute("aria-label", "Known names");
    input.after(this.list);
    for (const [name, value] of Object.entries({
      role: "combobox",
      "aria-autocomplete": "list",
      "aria-controls": this.list.id,
      "aria-expanded": false,
      autocapitalize: "none",
      autocomplete: "off",
      dir: "auto",
      enterkeyhint: "done",
      spellcheck: false,
    })) {
      input.setAttribute(name, value);
    }
    input.addEventListener("input", () => {
      input.setCustomValidity("");
      this.#offer(input.value.trim() ? this.#matches() : []);
    });
    input.addEventListener("keydown", (event) => this.#onKey(event));
    input.addEventListener("blur", () => this.#offer([]));
    this.list.addEventListener("mousedown", (event) => event.preventDefault()); // Keeps the focus.
  }

  reset(text = "") {
    this.input.value = text;
    this.input.setCustomValidity("");
    this.#offer([]);
  }

  /** The name, or null after telling the operator what is wrong with it. */
  take() {
    const name = this.input.value.normalize("NFC").replace(/\s+/g, " ").trim();
    let problem = name ? "" : "Type a name.";
    if ([...name].length > maxLength) problem = `A name may have ${maxLength} characters.`;
    this.#offer([]);
    this.input.setCustomValidity(problem);
    return this.input.reportValidity() ? name : null;
  }

  #matches() {
    const isGuess = (object) => !this.input.value && object.name === this.guess();
    const found = searchObjects(this.input.value).filter(({ name }) => name !== this.except());
    return found.sort((a, b) => isGuess(b) - isGuess(a)).slice(0, MAX_OFFERS);
  }

  #onKey(event) {
    if (event.isComposing) return;
    const open = this.#offers.length > 0;
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      if (!open) this.#offer(this.#matches());
      const states = this.#offers.length + 1; // Each offer, or none.
      this.#choose(((this.#chosen + 1 + step + states) % states) - 1);
    } else if (open && event.key === "Tab" && !event.shiftKey) {
      const index = Math.max(this.#chosen, 0);
      if (this.#offers[index].name === this.input.value) return; // Nothing to complete.
      this.#accept(index);
    } else if (open && event.key === "Escape") {
      this.#offer([]);
      event.stopPropagation();
    } else {
      if (event.key === "Enter" && this.#chosen >= 0) this.#accept(this.#chosen);
      return;
    }
    event.preventDefault();
  }

  #accept(index) {
    this.reset(this.#offers[index].name);
    this.input.dispatchEvent(new Event("change"));
  }

  #offer(objects) {
    this.#offers = objects;
    this.list.replaceChildren(...objects.map((object, index) => this.#option(object, index)));
    this.list.hidden = !objects.length;
    this.input.setAttribute("aria-expanded", objects.length > 0);
    this.#choose(-1);
  }

  #option({ name, pictures }, index) {
    const option = make("li", { id: `${this.list.id}-${index}`, title: name }, make("bdi", {}, name));
    option.setAttribute("role", "option");
    option.addEventListener("click", () => this.#accept(index));
    const src = pictures.at(-1);
    if (src) option.prepend(make("img", { src, alt: "", width: 26, height: 26 }));
    if (!index) option.append(make("kbd", { className: "hint", ariaHidden: "true" }, "Tab"));
    return option;
  }

  #choose(index) {
    this.#chosen = index;
    const options = [...this.list.children];
    options.forEach((option, n) => option.setAttribute("aria-selected", n === index));
    if (index < 0) return this.input.removeAttribute("aria-activedescendant");
    this.input.setAttribute("aria-activedescendant", options[index].id);
    options[index].scrollIntoView({ block: "nearest", inline: "nearest" });
  }
}
