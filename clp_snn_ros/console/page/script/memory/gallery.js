// The known objects, newest first.

import { byId, make, onPress, picture, setChildren, showCount } from "../dom.js";
import { on } from "../link.js";
import { listIn } from "../steady.js";
import { isShown, onShown } from "./groups.js";
import { searchWithGroups } from "./names.js";
import { openObject } from "./object.js";

const PAGE = 60;
const list = byId("object-list");
const search = byId("search");
let total = 0;
let limit = PAGE;

const show = listIn(list, ({ name, pictures, odd }) => {
  const caption = make("span", { className: "name", dir: "auto" }, name);
  const button = make("button", { title: name }, picture(pictures.at(-1)), caption);
  if (Object.keys(odd).length) button.append(make("span", { className: "odd" }, "Odd lesson"));
  return make("li", {}, onPress(button, () => openObject(name)));
}, setChildren);

function render() {
  const found = searchWithGroups(search.value).filter(isShown);
  const focused = list.contains(document.activeElement) && document.activeElement.title;
  show(found.slice(0, limit));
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

onShown(render);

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
