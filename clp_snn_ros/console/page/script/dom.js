// Small helpers for the page. Text only ever reaches it as text nodes.

export const byId = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function shape(tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

export const fromTemplate = (id) => byId(id).content.firstElementChild.cloneNode(true);

/** Writes only on a change, or a screen reader would repeat a live region on every frame. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Children that stay are left in place, so that neither the focus nor a press on one is lost. */
export function setChildren(parent, wanted) {
  const kept = new Set(wanted);
  for (const old of [...parent.children]) if (!kept.has(old)) old.remove();
  wanted.forEach((child, index) => {
    if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
  });
}

/** Unlike `disabled`, this leaves the keyboard's focus where it is. */
export function setEnabled(button, enabled) {
  button.setAttribute("aria-disabled", !enabled);
}

export const isEnabled = (button) => button.getAttribute("aria-disabled") !== "true";

export function onPress(button, act) {
  button.addEventListener("click", () => isEnabled(button) && act());
  return button;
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

export const picture = (src) =>
  src ? make("img", { loading: "lazy", alt: "", src }) : make("span", { className: "no-picture" });
