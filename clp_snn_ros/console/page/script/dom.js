// Small helpers for the page. Text only ever reaches it as text nodes.

export const byId = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Writes only on a change, or a screen reader would repeat a live region on every frame. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Unlike `disabled`, this leaves the keyboard's focus where it is. */
export function setEnabled(button, enabled) {
  button.setAttribute("aria-disabled", !enabled);
}

export const isEnabled = (button) => button.getAttribute("aria-disabled") !== "true";

export function onPress(button, act) {
  button.addEventListener("click", () => isEnabled(button) && act());
}

export function onSubmit(form, act) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
}

export function showCount(element, count) {
  element.textContent = count;
  element.hidden = !count;
}

export const plural = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** In quotes, and isolated so that a right-to-left name does not reorder the words around it. */
export const quoted = (name) => `“\u2068${name}\u2069”`;
