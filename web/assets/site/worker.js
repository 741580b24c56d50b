// The worker: it loads the app's WebAssembly, and gives it storage, the nodes and the user's files.
// The other side is src/app/browser/bridge.rs.

import { call } from "./calls.js";
import { Storage } from "./storage.js";

/**
 * @typedef {import("../app/main.js").Event | {type: "defer"}} Event
 * @typedef {object} App What modules/worker.rs exports.
 * @property {(path: string, fields: string, file: object | undefined, tell: (event: string) => void) => Promise<void>} run
 * @property {() => string | undefined} handOver
 */

const site = new URL("..", import.meta.url).href;
const storage = new Storage(site);
const bridge = {
  read: storage.read,
  write: storage.write,
  remove: storage.remove,
  names: storage.names,
  /** @param {string} node @param {string} path @param {string[]} headers @param {Uint8Array<ArrayBuffer>} body */
  call: (node, path, headers, body) => storage.settled().then(() => call(fetch, node, path, headers, body)),
  model: () => download("site/style.model").then((response) => response.arrayBuffer()),
};

/** The module that takes new jobs. @type {Promise<App> | undefined} */
let current;
/** @type {Promise<App> | undefined} */
let full;

addEventListener("message", async (/** @type {MessageEvent<import("./host.js").Order>} */ { data: order }) => {
  const tell = (/** @type {Event} */ event) => postMessage({ id: order.id, event });
  try {
    await storage.refresh();
    const app = await (current ??= load("light").catch((error) => ((current = undefined), Promise.reject(error))));
    let reply = await perform(app, order, tell);
    if (reply.type === "defer") {
      tell({ type: "progress", label: "Fetching the part that reads exports", done: 0, total: 0 });
      await (full ??= load("full", app).catch((error) => ((full = undefined), Promise.reject(error))));
      reply = await perform(await (current = full), order, tell);
    }
    await storage.settled();
    tell(reply);
  } catch (error) {
    tell({ type: "error", message: error instanceof Error ? error.message : String(error) });
  }
});

/**
 * @param {App} app
 * @param {import("./host.js").Order} order
 * @param {(event: Event) => void} tell
 */
async function perform(app, { path, fields, file }, tell) {
  /** @type {Event} */
  let reply = { type: "reload" };
  await app.run(path, JSON.stringify(fields), file && held(file), (text) => {
    const event = /** @type {Event} */ (JSON.parse(text));
    if (event.type === "progress" || event.type === "warning") tell(event);
    else reply = event;
  });
  return /** @type {Event} */ (reply);
}

/**
 * @param {string} name
 * @param {App} [earlier] The module that it takes the open wallet over from.
 * @returns {Promise<App>}
 */
async function load(name, earlier) {
  const [glue, packed, network] = await Promise.all([
    import(`./${name}.js`),
    download(`site/${name}.wasm.gz`).then((response) => response.blob()),
    download("network.json").then((response) => response.text()),
  ]);
  // It is packed, since not every host would do that. Some have the browser unpack it on the way.
  const isPacked = new Uint8Array(await packed.slice(0, 1).arrayBuffer())[0] === 0x1f;
  const stream = isPacked ? packed.stream().pipeThrough(new DecompressionStream("gzip")) : packed.stream();
  await glue.default({ module_or_path: new Response(stream, { headers: { "content-type": "application/wasm" } }) });
  return new glue.App(bridge, network, site, earlier?.handOver());
}

/** @param {string} name */
async function download(name) {
  const response = await fetch(new URL(name, site)).catch(() => undefined);
  if (!response?.ok) throw new Error("A part of this site could not be fetched. Check that you are online, and try again.");
  return response;
}

/** The importer reads as from a disk, which only a worker can do. @param {File} file */
function held(file) {
  const reader = new /** @type {any} */ (globalThis).FileReaderSync();
  return {
    name: file.name,
    size: file.size,
    /** @param {number} start @param {number} end */
    slice: (start, end) => new Uint8Array(reader.readAsArrayBuffer(file.slice(start, end))),
  };
}
