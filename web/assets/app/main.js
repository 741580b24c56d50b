// Shows the page that the address names, and sends its forms. The host renders every page, and
// says in attributes what each element does:
//
//   data-action   on a form or its button: the action that it runs
//   data-view     on a form: the page to go to, with its fields in the address
//   data-into     on a form: the id of the element that takes a partial reply
//   data-preview  on a form: an action to run whenever a field changes
//   data-poll     on any element: an action, with any fields after `?`, whose reply keeps it fresh
//   data-copy     on a button: copies its form's text
//   data-share    on a button: offers that text to other apps

import { Status } from "./status.js";

/**
 * The events of src/app/job.rs, and how a host runs a job to its reply. It throws an error fit to be shown.
 * @typedef {{type: "progress", label: string, done: number, total: number}
 *   | {type: "warning", message: string}} News
 * @typedef {{type: "page" | "part", html: string}
 *   | {type: "go", page: string}
 *   | {type: "reload"}
 *   | {type: "save", name: string, text: string}} Reply
 * @typedef {News | Reply | {type: "error", message: string}} Event
 * @typedef {(path: string, fields: Iterable<[string, FormDataEntryValue]>, tell: (news: News) => void) => Promise<Reply>} Run
 */

/** A page that is left open asks ever less often, which spares a phone and the nodes. */
const POLL_MS = { first: 2000, growth: 1.05, last: 15_000 };
const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const menu = /** @type {HTMLElement} */ (document.querySelector(".menu"));

/** The last job that each page or form started. An earlier one's reply is out of date. */
const latest = /** @type {WeakMap<Element, Status>} */ (new WeakMap());
/** Warnings that wait for the next page. @type {Element[]} */
let notices = [];
/** @type {Run} */
let run;

/** @param {Run} host */
export function start(host) {
  run = host;
  document.body.classList.toggle("can-share", "share" in navigator);
  addEventListener("hashchange", visit);
  addEventListener("submit", (event) => {
    event.preventDefault();
    if (event.target instanceof HTMLFormElement) submit(event.target, event.submitter);
  });
  addEventListener("change", ({ target }) => {
    if (!(target instanceof HTMLInputElement) || !target.form) return;
    const { form } = target;
    if (target.files?.length) form.requestSubmit();
    else if (form.dataset.preview) perform(form, `do/${form.dataset.preview}`, new FormData(form));
  });
  addEventListener("click", ({ target }) => {
    if (!(target instanceof Element)) return;
    // A reply can have replaced the page that the address still names.
    if (target.closest("a")?.getAttribute("href") === location.hash) visit();
    if (target === menu) menu.ariaExpanded = String(menu.ariaExpanded !== "true");
    if (target instanceof HTMLButtonElement && "copy" in target.dataset) copy(target);
    if (target instanceof HTMLButtonElement && "share" in target.dataset) share(target);
  });
  // A file that misses its drop zone would replace the app.
  for (const type of ["dragover", "drop"]) {
    addEventListener(type, (event) => {
      const hasFile = event instanceof DragEvent && event.dataTransfer?.types.includes("Files");
      if (hasFile && !(event.target instanceof Element && event.target.matches(".drop input"))) event.preventDefault();
    });
  }
  visit();
}

function visit() {
  const [page, query] = location.hash.slice(1).split("?");
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.getAttribute("href") === `#${page}` ? "page" : null;
  }
  menu.ariaExpanded = "false";
  main.replaceChildren();
  return perform(main, `view/${page || "welcome"}`, new URLSearchParams(query));
}

/**
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} button
 */
async function submit(form, button) {
  const fields = new FormData(form, button);
  if (form.dataset.view) {
    const query = new URLSearchParams(Array.from(fields, ([name, value]) => [name, String(value)]));
    return location.assign(`#${form.dataset.view}?${query}`);
  }
  const controls = /** @type {NodeListOf<HTMLInputElement>} */ (form.querySelectorAll("button, input, select"));
  for (const control of controls) control.disabled = true;
  await perform(form, `do/${button?.dataset.action ?? form.dataset.action}`, fields);
  for (const control of controls) {
    control.disabled = false;
    // So that choosing the same file again counts as a change.
    if (control.type === "file") control.value = "";
  }
  if (document.activeElement === document.body) button?.focus();
}

/**
 * @param {HTMLElement} host
 * @param {string} path
 * @param {Iterable<[string, FormDataEntryValue]>} fields
 */
async function perform(host, path, fields) {
  const status = new Status(host);
  latest.set(host, status);
  const place = document.getElementById(host.dataset.into ?? "");
  place?.setAttribute("aria-busy", "true");
  try {
    const reply = await run(path, fields, status.tell);
    if (latest.get(host) !== status || !host.isConnected) return;
    notices.push(...status.finish());
    // A page that only leads to another must not catch whoever goes back.
    if (host === main && reply.type === "go") location.replace(`#${reply.page}`);
    else obey(reply, place);
  } catch (error) {
    status.fail(error);
  }
}

/**
 * @param {Reply} reply
 * @param {Element | null} place
 */
function obey(reply, place) {
  switch (reply.type) {
    case "page":
      main.innerHTML = reply.html;
      main.prepend(...notices);
      notices = [];
      document.title = `Tapestry: ${main.querySelector("h1")?.textContent}`;
      main.focus({ preventScroll: true });
      for (const place of main.querySelectorAll("[data-poll]")) poll(/** @type {HTMLElement} */ (place));
      return scrollTo(0, 0);
    case "part":
      if (place) place.innerHTML = reply.html;
      return place?.removeAttribute("aria-busy");
    case "go":
      if (location.hash === `#${reply.page}`) return visit();
      return location.assign(`#${reply.page}`);
    case "reload":
      return visit();
    case "save":
      return save(reply.name, reply.text);
  }
}

/** Keeps `place` fresh for as long as it is in the page. @param {HTMLElement} place */
async function poll(place) {
  const [action, query] = (place.dataset.poll ?? "").split("?");
  let shown = "";
  for (let wait = POLL_MS.first; place.isConnected; wait = Math.min(wait * POLL_MS.growth, POLL_MS.last)) {
    if (!document.hidden) {
      try {
        const reply = await run(`do/${action}`, new URLSearchParams(query), () => {});
        // To draw the same again would take the focus from a link in it.
        if (place.isConnected && JSON.stringify(reply) !== shown) obey(reply, place);
        shown = JSON.stringify(reply);
      } catch (error) {
        new Status(place).fail(error, { scroll: false });
        shown = "";
      }
    }
    await pause(wait);
  }
}

/** It ends early when the page is hidden or shown. @param {number} milliseconds */
function pause(milliseconds) {
  const signal = AbortSignal.timeout(milliseconds);
  return new Promise((resolve) => {
    signal.addEventListener("abort", resolve);
    document.addEventListener("visibilitychange", resolve, { signal });
  });
}

/**
 * @param {string} name
 * @param {string} text
 */
function save(name, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  link.download = name;
  link.click();
  URL.revokeObjectURL(link.href);
}

/** @param {HTMLButtonElement} button */
function copy(button) {
  const field = button.form?.querySelector("textarea");
  field?.select();
  navigator.clipboard.writeText(field?.value ?? "").then(
    () => (button.textContent = "Copied"),
    () => (button.textContent = "Selected: now copy it"),
  );
}

/** @param {HTMLButtonElement} button */
function share(button) {
  // It fails whenever the user thinks better of it.
  navigator.share({ url: button.form?.querySelector("textarea")?.value }).catch(() => {});
}
