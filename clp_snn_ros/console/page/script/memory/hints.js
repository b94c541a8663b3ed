// What needs a look: an odd lesson, two names for one thing, or a conflict between robots.

import { byId, make, onPress } from "../dom.js";
import { on, request } from "../link.js";
import { notify } from "../notice.js";
import { listIn } from "../steady.js";
import { store, stored } from "../stored.js";
import { quoted } from "../words.js";
import { openObject } from "./object.js";

const MAX_SHOWN = 3;
const MAX_DISMISSED = 200;
let hints = [];

const show = listIn(byId("hints"), ({ key, text, name, twin, conflict }) => {
  const look = make("button", { hidden: !name }, twin ? "Compare" : "Review");
  const dismiss = make("button", { className: "plain" }, "Dismiss");
  onPress(look, () => openObject(name, twin));
  onPress(dismiss, async () => {
    byId("objects-title").focus({ preventScroll: true });
    if (conflict) return notify(await request({ do: "dismiss", conflicts: [conflict] })); // For everyone.
    store("dismissed-hints", [...stored("dismissed-hints", []), key].slice(-MAX_DISMISSED));
    render();
  });
  return make("li", { className: "callout" }, make("p", {}, text), look, dismiss);
});

function render() {
  const dismissed = stored("dismissed-hints", []);
  show(hints.filter(({ key }) => !dismissed.includes(key)).slice(0, MAX_SHOWN));
}

function aboutOdd(object) {
  const [name, odd] = [object.name, Object.keys(object.odd)];
  if (!odd.length) return [];
  const [some, does] = odd.length > 1 ? [`${odd.length} lessons`, "do"] : ["A lesson", "does"];
  const text = object.isAllOdd
    ? `The lessons of ${quoted(name)} do not look like one another.`
    : `${some} of ${quoted(name)} ${does} not look like the rest.`;
  return { key: odd.join(), text, name };
}

function aboutTwins([twin, name]) {
  const text = `${quoted(twin)} and ${quoted(name)} look like one thing.`;
  return { key: text, text, name, twin };
}

on("inventory", ({ objects, twins, conflicts }) => {
  hints = [...conflicts, ...objects.flatMap(aboutOdd), ...twins.map(aboutTwins)];
  render();
});
