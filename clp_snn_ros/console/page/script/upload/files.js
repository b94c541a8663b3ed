// The files that the operator picked or dropped, as `{path, file}`.

const isHidden = (path) => path.split("/").some((part) => part.startsWith("."));

export function pickedFiles(input) {
  const found = [...input.files].map((file) => ({ path: file.webkitRelativePath || file.name, file }));
  return found.filter(({ path }) => !isHidden(path));
}

/** Stops soon after `limit` files, so that a whole disk is not walked. */
export async function droppedFiles(transfer, limit) {
  const waiting = [...transfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  const found = [];
  while (waiting.length && found.length <= limit) {
    const entry = waiting.pop();
    const path = entry.fullPath.slice(1);
    if (isHidden(path)) continue;
    if (entry.isFile) found.push({ path, file: await new Promise(entry.file.bind(entry)) });
    else waiting.push(...(await entriesOf(entry)));
  }
  return found;
}

/** A reader gives a folder's entries a hundred at a time. */
async function entriesOf(folder) {
  const reader = folder.createReader();
  const entries = [];
  for (;;) {
    const some = await new Promise(reader.readEntries.bind(reader));
    if (!some.length) return entries;
    entries.push(...some);
  }
}
