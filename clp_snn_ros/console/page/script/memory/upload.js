// Teaching from photographs: choose them, upload them, see what was found, and teach that.

import { video } from "../camera/video.js";
import { open, topDialog } from "../dialogs.js";
import { byId, make, onPress, onSubmit, setText } from "../dom.js";
import { on, send } from "../link.js";
import { complain, dismiss, notify } from "../notice.js";
import { facts, plural } from "../words.js";
import { change } from "./changes.js";
import { droppedFiles, pickedFiles } from "./files.js";
import { NameField } from "./names.js";

const MAX_LISTED = 40;
const dialog = byId("upload");
const steps = [...dialog.querySelectorAll("[data-step]")];
const field = new NameField(byId("upload-name"));
let hello = null;
let step = "choose";
let stop = null; // Ends the upload or the teaching that is under way.

const size = (bytes) => `${+(bytes / 2 ** 30).toFixed(1)} GiB`;

function enter(next, stopper = null) {
  [step, stop] = [next, stopper];
  for (const element of steps) element.hidden = element.dataset.step !== step;
  if (topDialog() === dialog) byId("upload-title").focus();
}

function showProgress(text, share) {
  const percent = Math.round(100 * share);
  setText(byId("upload-state"), text);
  byId("upload-meter").style.setProperty("--share", `${percent}%`);
  byId("upload-meter").ariaValueNow = percent;
}

function bodyOf(files, folder) {
  const [{ path, file }] = files;
  if (files.length === 1 && /\.zip$/i.test(path)) return file.slice(0, file.size, "application/zip");
  const form = new FormData();
  for (const one of files) form.append(encodeURIComponent(folder + one.path), one.file, "file");
  return form;
}

/** `fetch` cannot tell how much it has sent. */
function upload(files) {
  const bytes = files.reduce((sum, { file }) => sum + file.size, 0);
  if (!files.length) return complain("There are no files in that.");
  if (files.length > hello.uploadFiles || bytes > hello.uploadBytes) {
    return complain(`That is too much. ${byId("upload-limits").textContent}`);
  }
  const isLoose = files.every(({ path }) => !/\/|\.(zip|json|ya?ml)$/i.test(path));
  const post = new XMLHttpRequest();
  post.upload.onprogress = ({ loaded, total }) => {
    const text = loaded < total ? `Uploading ${plural(files.length, "file")}…` : "Reading them…";
    showProgress(text, loaded / total);
  };
  post.onloadend = () => post.status === 200 || enter("choose");
  post.onload = () => {
    if (post.status === 200) review(JSON.parse(post.response), isLoose);
    else complain(post.response);
  };
  post.onerror = () => complain("The upload broke off. Nothing was taught.");
  post.open("POST", `photographs?operator=${hello.operator}`);
  dismiss();
  showProgress("Uploading…", 0);
  enter("busy", () => post.abort());
  post.send(bodyOf(files, isLoose ? "photographs/" : ""));
}

/** Photographs that came in no folder have no name yet. */
function review({ kind, photographs, counts, most, notes }, isLoose) {
  const chip = ([name, count]) =>
    make("li", {}, make("bdi", {}, name), make("span", { className: "quiet" }, count));
  const chips = counts.slice(0, MAX_LISTED).map(chip);
  if (counts.length > MAX_LISTED) chips.push(chip([`${counts.length - MAX_LISTED} more`, ""]));
  if (counts.some(([, count]) => count > most)) {
    notes.unshift(`Of each name, up to ${most} examples are taught, evenly spread.`);
  }
  const names = !isLoose && plural(counts.length, "name");
  const layout = kind !== "folders" && `A ${kind} set`;
  setText(byId("upload-found"), facts(layout, plural(photographs, "photograph"), names));
  byId("upload-names").replaceChildren(...(isLoose ? [] : chips));
  byId("upload-notes").replaceChildren(...notes.map((note) => make("p", {}, note)));
  field.input.parentElement.hidden = !isLoose;
  field.reset();
  enter("review");
  (isLoose ? field.input : byId("upload-teach")).focus();
}

async function teach() {
  const name = field.input.parentElement.hidden ? "" : field.take();
  if (name === null) return;
  showProgress("Starting…", 0);
  enter("busy", () => send({ do: "cancel", what: "photographs" }));
  const reply = await change({ do: "photographs", name, camera: video.camera });
  enter(reply.ok ? "choose" : "review");
  if (reply.ok) dialog.close();
  notify({ ...reply, stays: true });
}

on("hello", (message) => {
  hello = message;
  const limits = `${plural(hello.uploadFiles, "file")} and ${size(hello.uploadBytes)}`;
  byId("upload-limits").textContent = `An upload may have ${limits}.`;
  if (step === "review") enter("choose"); // The upload went with the old connection.
});

on("photographs", ({ done, total }) => {
  showProgress(`Teaching: ${done} of ${total}`, done / total);
});

for (const input of dialog.querySelectorAll("[type=file]")) {
  onPress(byId(`${input.id}-open`), () => input.click());
  input.addEventListener("change", () => {
    upload(pickedFiles(input));
    input.value = "";
  });
}

// A file that is dropped anywhere else would replace the page.
const hasFiles = (event) => event.dataTransfer.types.includes("Files");
document.addEventListener("dragover", (event) => hasFiles(event) && event.preventDefault());
document.addEventListener("drop", async (event) => {
  if (!hasFiles(event)) return;
  event.preventDefault();
  if (!hello || step === "busy") return;
  open(dialog);
  const files = droppedFiles(event.dataTransfer, hello.uploadFiles);
  files.then(upload, () => complain("Some of that cannot be read."));
});

dialog.addEventListener("close", () => {
  if (step === "busy") return; // It goes on, and the button leads back to it.
  enter("choose");
  send({ do: "discard" });
});

addEventListener("beforeunload", (event) => step === "busy" && event.preventDefault());
onPress(byId("upload-open"), () => hello && open(dialog));
onPress(byId("upload-stop"), () => stop?.());
onSubmit(dialog.querySelector("form"), teach);
