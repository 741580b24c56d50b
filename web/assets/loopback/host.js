// Runs the app's jobs in `tapestry ui`.

import { start } from "../app/main.js";

/**
 * @typedef {import("../app/main.js").News} News
 * @typedef {import("../app/main.js").Event} Event
 */

const GONE = "Tapestry has stopped. Run `tapestry ui` again, and use the page that it opens.";
const token = new URLSearchParams(location.search).get("token") ?? "";

start(run);

/** Uploads a job's files first. @type {import("../app/main.js").Run} */
async function run(path, entries, tell) {
  const [kind, ...name] = path.split("/");
  const fields = [];
  for (const [name, value] of entries) {
    if (typeof value === "string") fields.push([name, value]);
    else if (value.name) fields.push([name, await upload(value, tell)]);
  }
  const response = await fetch(address(`/${kind}/${encodeURIComponent(name.join("/"))}`), {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(fields),
  }).catch(gone);
  if (response.status === 413) throw new Error("That is over 16 MiB of text. Open it as a file.");
  if (!response.ok || !response.body) throw new Error(await response.text());

  for await (const line of lines(response.body)) {
    const event = /** @type {Event} */ (JSON.parse(line));
    if (event.type === "error") throw new Error(event.message);
    if (event.type === "progress" || event.type === "warning") tell(event);
    else return event;
  }
  return gone();
}

/**
 * Streams a file from disk, and gives its id. Unlike `fetch`, this reports progress.
 * @param {File} file
 * @param {(news: News) => void} tell
 * @returns {Promise<string>}
 */
function upload(file, tell) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.upload.onprogress = ({ loaded, total }) =>
      tell({ type: "progress", label: "Opening the file", done: loaded, total });
    request.onload = () =>
      request.status === 200 ? resolve(request.responseText) : reject(new Error(request.responseText));
    request.onerror = () =>
      reject(new Error("It could not be opened. Zip a folder first, and check that Tapestry is running and has disk space."));
    request.open("POST", address("/upload", { name: file.name }));
    request.send(file);
  });
}

/** @param {ReadableStream<BufferSource>} body */
async function* lines(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (;;) {
    const { value } = await reader.read().catch(gone);
    if (value === undefined) return;
    const pieces = value.split("\n");
    pieces[0] = unfinished + pieces[0];
    unfinished = pieces.pop() ?? "";
    yield* pieces;
  }
}

/** @param {string} path */
function address(path, query = {}) {
  return `${path}?${new URLSearchParams({ ...query, token })}`;
}

/** @returns {never} */
function gone() {
  throw new Error(GONE);
}
