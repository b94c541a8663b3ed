// "Where is…": the list of places beside the plan.

import { confirm } from "../dialogs.js";
import { byId, fromTemplate, onPress, picture, setEnabled, setText, showCount } from "../dom.js";
import { on, request } from "../link.js";
import { NameField, searchWithGroups } from "../memory/names.js";
import { notify } from "../notice.js";
import { setRows } from "../steady.js";
import { ago, facts, plural, quoted, timeSince } from "../words.js";
import { cameras, refit, showPlan } from "./plan.js";

const MAX_LISTED = 50;
const field = new NameField(byId("where"));
let map = { frame: "", places: [] }; // The likeliest first, and those that are gone last.
let rows = new Map();
let chosen = "";

const isThere = ({ missed }) => missed === null;

function choose(id) {
  chosen = id === chosen ? "" : id;
  render();
  rows.get(chosen)?.scrollIntoView({ block: "nearest" });
}

async function remove(title, message) {
  const text = "What was taught stays, and what the robot sees again gets a new place. There is no undo.";
  if (!(await confirm({ title, text, action: "Remove", refusal: "Keep", danger: true }))) return;
  byId("places-title").focus({ preventScroll: true });
  notify(await request(message));
}

function newRow(id) {
  const element = fromTemplate("place-template");
  const title = () => `Remove this place of ${quoted(element.querySelector("bdi").textContent)}?`;
  onPress(element.querySelector(".show"), () => choose(id));
  onPress(element.querySelector(".remove"), () => remove(title(), { do: "remove_place", place: id }));
  return element;
}

function row(place) {
  const element = rows.get(place.id) ?? newRow(place.id);
  const part = (selector) => element.querySelector(selector);
  const [x, y, z] = place.position.map((metres) => metres.toFixed(2));
  const size = place.size.map((metres) => Math.round(100 * metres)).join(" × ");
  if (element.dataset.picture !== place.picture) {
    element.dataset.picture = place.picture;
    part(".show").firstElementChild.replaceWith(picture(place.picture));
  }
  setText(part("bdi"), place.name);
  const seen = `Seen ${ago(place.lastSeen).toLowerCase()}`;
  const sure = `${Math.round(100 * place.confidence)}% sure`;
  setText(part(".when"), isThere(place) ? facts(seen, sure) : `Gone for ${timeSince(place.missed)}`);
  setText(part(".at"), `At ${x}, ${y}, ${z} m`);
  setText(part(".size"), `${size} cm`);
  element.classList.toggle("gone", !isThere(place));
  part(".show").ariaPressed = place.id === chosen;
  return element;
}

function answer([best, ...others]) {
  if (!best) return `The robot has no place for ${quoted(field.input.value.trim())}.`;
  const name = quoted(best.name);
  if (!isThere(best)) return `${name} has been gone from its place for ${timeSince(best.missed)}.`;
  const [[x, y], [robot]] = [best.position, cameras];
  const far = robot && `${Math.hypot(x - robot[0], y - robot[1]).toFixed(1)} m from the robot`;
  const more = others.filter(isThere).length;
  const where = `${name} is ${far ?? `at ${x.toFixed(1)}, ${y.toFixed(1)}`}`;
  const since = `and has been there for ${timeSince(best.firstSeen)}.`;
  return `${where}, ${since}${more ? ` The plan shows ${plural(more, "other place")}.` : ""}`;
}

function render() {
  const asked = field.input.value.trim();
  const names = new Set(asked ? searchWithGroups(asked).map(({ name }) => name) : []);
  const places = map.places.filter(({ name }) => !asked || names.has(name));
  const byName = (a, b) => isThere(b) - isThere(a) || a.name.localeCompare(b.name) || a.id - b.id;
  const listed = places.filter(({ id }, index) => index < MAX_LISTED || id === chosen).sort(byName);
  rows = new Map(listed.map((place) => [place.id, row(place)]));
  setRows(byId("place-list"), [...rows.values()]);
  const unlisted = places.length - listed.length;
  setText(byId("more-places"), unlisted ? `And ${unlisted} more. Type a name to find one.` : "");
  setText(byId("where-answer"), asked ? answer(places) : "");
  showCount(byId("place-count"), map.places.filter(isThere).length);
  byId("no-places").hidden = map.places.length > 0;
  setEnabled(byId("places-clear"), map.places.length > 0);
  const marked = chosen || (asked && places[0]?.id);
  showPlan({ places, chosen: marked, frame: map.frame, onChoose: choose });
}

on("places", (message) => {
  map = message;
  byId("places").hidden = false;
  render();
});
on("status", () => byId("places").hidden || render());

for (const kind of ["input", "change"]) {
  field.input.addEventListener(kind, () => {
    chosen = "";
    render();
    refit();
  });
}
onPress(byId("places-clear"), () => remove("Remove all places?", { do: "clear_places" }));
