// Runs the app's jobs in a worker, so that the page stays responsive and never holds a key.

import { start } from "../app/main.js";

/**
 * @typedef {import("../app/main.js").Event} Event
 * @typedef {{id: number, path: string, fields: [string, string][], file?: File}} Order
 */

const CRASHED = "Tapestry stopped. This browser may be too old, or lack the memory for a large export; try a computer.";
const BY_LINK = "came-by-link";

/** What hears each running job's events. @type {Map<number, (event: Event) => void>} */
const listeners = new Map();
/** @type {Worker | undefined} */
let worker;
let lastId = 0;

// A page that was reloaded was ours. Any other address with a fragment was handed to the user.
const [arrival] = /** @type {PerformanceNavigationTiming[]} */ (performance.getEntriesByType("navigation"));
if (arrival?.type === "navigate" && location.hash) sessionStorage.setItem(BY_LINK, "yes");
addEventListener("hashchange", () => /^#t\d/i.test(location.hash) && sessionStorage.setItem(BY_LINK, "yes"));

// No policy within a page can forbid frames, and a static host may send none of its own.
if (top === self) start(run);

/** @type {import("../app/main.js").Run} */
function run(path, entries, tell) {
  /** @type {Order} */
  const order = { id: ++lastId, path, fields: [[BY_LINK, sessionStorage.getItem(BY_LINK) ?? ""], ["referrer", referrer()]] };
  for (const [name, value] of entries) {
    if (typeof value === "string") order.fields.push([name, value]);
    else if (value.name) order.file = value;
  }
  // Otherwise a browser that is short of room may throw the wallet away.
  if (path.endsWith("-wallet")) navigator.storage?.persist?.();
  return new Promise((resolve, reject) => {
    listeners.set(order.id, (event) => {
      if (event.type === "progress" || event.type === "warning") return tell(event);
      listeners.delete(order.id);
      if (event.type === "error") reject(new Error(event.message));
      else resolve(event);
    });
    (worker ??= launch()).postMessage(order);
  });
}

/** The site whose link led to the present page, if it told us. */
function referrer() {
  return arrival?.name === location.href ? document.referrer : "";
}

function launch() {
  // From a blob, so that it is bound by this page's content security policy.
  const source = `import ${JSON.stringify(new URL("worker.js", import.meta.url))};`;
  const launched = new Worker(URL.createObjectURL(new Blob([source], { type: "text/javascript" })), { type: "module" });
  launched.onmessage = ({ data }) => listeners.get(data.id)?.(data.event);
  launched.onerror = () => {
    launched.terminate();
    worker = undefined;
    for (const listener of listeners.values()) listener({ type: "error", message: CRASHED });
  };
  return launched;
}
