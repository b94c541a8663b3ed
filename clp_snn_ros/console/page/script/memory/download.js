// Downloads. The page fetches them itself, so that it can say why one failed.

import { byId, make, onPress, setEnabled } from "../dom.js";
import { complain, notify } from "../notice.js";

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

for (const path of ["backup", "coco"]) onPress(byId(path), () => download(byId(path), path));
