// Teaching from photographs: choose them, upload them, review them, and teach them.

import { video } from "../camera/video.js";
import { confirm, open, topDialog } from "../dialogs.js";
import { byId, onPress, onSubmit, setText } from "../dom.js";
import { on, post, send } from "../link.js";
import { change } from "../memory/changes.js";
import { complain, dismiss, notify } from "../notice.js";
import { plural, quoted } from "../words.js";
import { droppedFiles, pickedFiles } from "./files.js";
import { edits, isEdited, review } from "./review.js";

const dialog = byId("upload");
const steps = [...dialog.querySelectorAll("[data-step]")];
let hello = null;
let subject = "";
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

function bodyOf(files) {
  const [{ path, file }] = files;
  if (files.length === 1 && /\.zip$/i.test(path)) return file.slice(0, file.size, "application/zip");
  const form = new FormData();
  for (const one of files) form.append(encodeURIComponent(one.path), one.file, "file");
  return form;
}

async function upload(files) {
  const bytes = files.reduce((sum, { file }) => sum + file.size, 0);
  if (!files.length) return complain("There are no files in that.");
  if (files.length > hello.uploadFiles || bytes > hello.uploadBytes) {
    return complain(`That is too much. ${byId("upload-limits").textContent}`);
  }
  dismiss();
  showProgress("Uploading…", 0);
  const reply = await post("photographs", bodyOf(files), (sending) => {
    enter("busy", () => sending.abort());
    sending.upload.onprogress = ({ loaded, total }) => {
      const text = loaded < total ? `Uploading ${plural(files.length, "file")}…` : "Reading them…";
      showProgress(text, loaded / total);
    };
  });
  enter(reply.ok ? "review" : "choose");
  if (reply.ok) (review(JSON.parse(reply.text), subject) ?? byId("upload-teach")).focus();
  else notify(reply);
}

async function teach() {
  const edited = edits();
  if (!edited) return;
  showProgress("Starting…", 0);
  enter("busy", () => send({ do: "cancel", what: "photographs" }));
  const reply = await change({ do: "photographs", ...edited, camera: video.camera });
  enter(reply.ok ? "choose" : "review");
  if (reply.ok) dialog.close();
  notify({ ...reply, stays: true });
}

/** With a `name`, loose photographs are taken to show that object. */
export function addPhotographs(name = "") {
  if (!hello) return;
  if (step === "choose") subject = name;
  setText(byId("upload-title"), subject ? `More photographs of ${quoted(subject)}` : "Teach from photographs");
  open(dialog);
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
  if (!dialog.open) addPhotographs();
  const files = droppedFiles(event.dataTransfer, hello.uploadFiles);
  files.then(upload, () => complain("Some of that cannot be read."));
});

dialog.addEventListener("cancel", async (event) => {
  if (event.target !== dialog || step !== "review" || !isEdited) return;
  event.preventDefault();
  const text = "Nothing has been taught, and your edits will be lost.";
  if (await confirm({ title: "Give up this upload?", text, action: "Give it up", refusal: "Go back" })) dialog.close();
});

dialog.addEventListener("close", () => {
  if (step === "busy") return; // It goes on, and the button leads back to it.
  enter("choose");
  send({ do: "discard" });
});

addEventListener("beforeunload", (event) => step === "busy" && event.preventDefault());
onPress(byId("upload-open"), () => addPhotographs());
onPress(byId("upload-stop"), () => stop?.());
onSubmit(dialog.querySelector("form"), teach);
