// The known objects, newest first.

import { byId, make, onPress, showCount } from "./dom.js";
import { on } from "./link.js";
import { searchObjects } from "./names.js";
import { openObject } from "./object.js";

const PAGE = 60;
const list = byId("object-list");
const search = byId("search");
let tiles = new Map();
let total = 0;
let limit = PAGE;

function tile({ name, pictures }) {
  const picture = pictures.length
    ? make("img", { loading: "lazy", alt: "", src: pictures.at(-1) })
    : make("span", { className: "no-picture" });
  const caption = make("span", { className: "name", dir: "auto" }, name);
  const button = make("button", { title: name }, picture, caption);
  button.addEventListener("click", () => openObject(name));
  return make("li", {}, button);
}

function render() {
  const found = searchObjects(search.value);
  const focused = list.contains(document.activeElement) && document.activeElement.title;
  const keyed = found.slice(0, limit).map((object) => {
    const key = `${object.pictures.at(-1)} ${object.name}`;
    return [key, tiles.get(key) ?? tile(object)];
  });
  tiles = new Map(keyed);
  const wanted = [...tiles.values()];
  // Tiles that stay are left in place, so that a press on one is not lost.
  for (const old of [...list.children]) if (!wanted.includes(old)) old.remove();
  wanted.forEach((element, index) => {
    if (list.children[index] !== element) list.insertBefore(element, list.children[index] ?? null);
  });
  if (focused && !list.contains(document.activeElement)) {
    const same = [...list.querySelectorAll("button")].find(({ title }) => title === focused);
    (same ?? byId("objects-title")).focus({ preventScroll: true });
  }
  showCount(byId("object-count"), total);
  byId("no-objects").hidden = total > 0;
  byId("no-match").hidden = !total || found.length > 0;
  byId("more-objects").hidden = found.length <= limit;
}

/** Ask again for the pictures that failed while the learner or the link was down. */
function retryPictures() {
  for (const image of document.querySelectorAll("main img[src]")) {
    if (image.complete && !image.naturalWidth) image.src = image.getAttribute("src");
  }
}

let learnerWasThere = false;
on("lost", () => (learnerWasThere = false));
on("status", ({ signs }) => {
  const there = !signs.some(({ about }) => about === "learner");
  if (there && !learnerWasThere) retryPictures();
  learnerWasThere = there;
});

on("inventory", ({ objects }) => {
  total = objects.length;
  render();
});

search.addEventListener("input", () => {
  limit = PAGE;
  render();
});

search.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.isComposing) return;
  event.preventDefault();
  list.querySelector("button")?.click();
});

onPress(byId("more-objects"), () => {
  limit += PAGE;
  render();
  list.children[limit - PAGE].firstChild.focus();
});
