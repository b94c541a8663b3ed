// Downloads, and restoring a backup. The page fetches a download itself,
// so that it can say why one failed.

import { confirm } from "../dialogs.js";
import { byId, make, onPress, setEnabled } from "../dom.js";
import { post, request } from "../link.js";
import { complain, notify } from "../notice.js";
import { quoted } from "../words.js";

const KEPT_MS = 60_000; // Time for the browser to copy the file.

async function download(button, path) {
  setEnabled(button, false);
  notify({ ok: true, text: "Preparing the download…" });
  try {
    const response = await fetch(path);
    if (!response.ok) return complain(await response.text());
    const [, name] = response.headers.get("Content-Disposition").match(/filename="(.+)"/);
    const href = URL.createObjectURL(await response.blob());
    make("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
    notify({ ok: true, text: `Downloaded ${name}.` });
  } catch {
    complain("The connection was lost during the download.");
  } finally {
    setEnabled(button, true);
  }
}

for (const path of ["backup", "coco", "report"]) onPress(byId(path), () => download(byId(path), path));

async function restore(file) {
  const question = {
    title: `Restore ${quoted(file.name)}?`,
    text: "The robot’s whole memory is replaced by this file’s, for every operator. What was taught since it was made is lost, unless you download a backup first.",
    action: "Restore it",
    refusal: "Cancel",
    danger: true,
  };
  if (!(await confirm(question))) return;
  notify({ ok: true, text: "Restoring…", stays: true });
  const sent = await post("backup", file.slice(0, file.size, "application/vnd.sqlite3"));
  notify({ ...(sent.ok ? await request({ do: "restore" }) : sent), stays: true });
}

onPress(byId("restore"), () => byId("restore-file").click());
byId("restore-file").addEventListener("change", ({ target }) => {
  if (target.files.length) restore(target.files[0]);
  target.value = "";
});
