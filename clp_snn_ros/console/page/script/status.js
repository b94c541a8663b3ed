// Which robot this is, who else is here, and the signs for whatever is lost.

import { byId, make, setText } from "./dom.js";
import { on } from "./link.js";
import { video } from "./camera/video.js";

let shown = "";

function showSigns(signs) {
  const lost = signs.find(({ about }) => !["warning", "learning"].includes(about));
  const paused = signs.find(({ about }) => about === "learning");
  let [state, text] = video.frame ? ["live", "Live"] : ["waiting", "Waiting"];
  if (signs.length) [state, text] = ["warning", paused?.title ?? "Warning"];
  if (lost) [state, text] = ["lost", lost.title];
  byId("health").dataset.state = state;
  setText(byId("health"), text);

  if (shown === JSON.stringify(signs)) return; // An alert is read out whenever it is written.
  shown = JSON.stringify(signs);
  const sign = ({ about, title, detail }) =>
    make("p", { className: `sign ${about}` }, make("b", {}, title), detail);
  byId("signs").replaceChildren(...signs.map(sign));
}

on("hello", ({ robot }) => {
  // Another robot has taken this address. What is on the page must not be applied to it.
  if (![robot, ""].includes(byId("robot").textContent)) location.reload();
  byId("robot").textContent = robot;
});

on("status", ({ operators, signs }) => {
  setText(byId("operators"), operators > 1 ? `${operators} operators` : "");
  showSigns(signs);
});

on("lost", (reason) => {
  setText(byId("operators"), "");
  const detail = `${reason || "What you see may be out of date."} Trying again…`;
  showSigns([{ about: "connection", title: "Connection lost", detail }]);
});
