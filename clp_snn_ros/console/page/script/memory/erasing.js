// Erasing for good, after showing what else holds the same photographs.

import { boxedPicture, figure } from "../boxed.js";
import { ask } from "../dialogs.js";
import { on, request } from "../link.js";
import { notify } from "../notice.js";
import { plural } from "../words.js";

const MAX_SHOWN = 6;
let questions = [];

function holder({ large, picture, box }, title, detail) {
  return figure(large ? boxedPicture(large, box) : boxedPicture(picture), title, detail);
}

/** `what` is in words, and `which` is `{name}`, `{lessons}`, or nothing for all that is dropped. */
export async function erase(what, which, detail = "", own = []) {
  const found = await request({ do: "same_frame", ...which });
  if (!found.ok) return notify(found);
  const { lessons, questions: ids } = found.data;
  const asked = questions.filter(({ id }) => ids.includes(id));
  const figures = [
    ...own.map((lesson) => holder(lesson, "To be erased", lesson.name || "Ignored")),
    ...lessons.map((lesson) => holder(lesson, "Another lesson", lesson.name || "Ignored")),
    ...asked.map((question) => holder(question, "A question", `#${question.id}`)),
  ];
  const holders = [[lessons, "other lesson"], [ids, "question"]].filter(([some]) => some.length);
  const named = holders.map(([some, noun]) => plural(some.length, noun)).join(" and ");
  const shared = named && `The same photograph is also kept for ${named}, which would keep only a close-up.`;
  const choice = await ask({
    title: `Erase ${what} for good?`,
    text: `${detail} What is erased leaves the robot’s file, and undo cannot bring it back. ${shared}`,
    figures: figures.slice(0, MAX_SHOWN),
    choices: named ? { all: "Erase, with that photograph everywhere", own: "Erase only this" } : { own: "Erase it" },
    refusal: "Keep it",
    danger: true,
  });
  if (choice) notify(await request({ do: "erase", ...which, frames: choice === "all" }));
}

export const eraseLesson = (lesson) => erase("this lesson", { lessons: [lesson.id] }, "", [lesson]);

on("inventory", (inventory) => (questions = inventory.questions));
