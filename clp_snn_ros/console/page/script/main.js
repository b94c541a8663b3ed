// Each module ties one part of the page to the link.

import "./status.js";
import "./answer.js";
import "./teach.js";
import "./box.js";
import "./questions.js";
import "./gallery.js";
import "./keys.js";
import { connect } from "./link.js";

for (const button of document.querySelectorAll("dialog [data-close]")) {
  button.addEventListener("click", () => button.closest("dialog").close());
}

connect();
