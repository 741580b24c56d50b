// Pairing, the switch for this site, the pause button, and what has been captured.

import { confirm, deliver, discard, isHeld, isSettled } from "./outbox.js";
import { sitesOn, switchOff, switchOn } from "./sites.js";
import { captures, changeCaptures, choices, choose } from "./state.js";
import { pair, status } from "./tapestry.js";

/** @import { Capture } from "./state.js" */

const OUTCOMES = { held: "Held", waiting: "Waiting", sealed: "Sealed", private: "Private, left out", refused: "Not captured" };

const [tab] = await chrome.tabs.query({ active: true, currentWindow: true });
const site = tab?.url && /^https?:/.test(tab.url) ? new URL(tab.url).origin : undefined;
const code = /** @type {HTMLInputElement} */ (part("#code"));
const toggle = /** @type {HTMLInputElement} */ (part("#switch"));

part("#pairing").onsubmit = async (event) => {
  event.preventDefault();
  try {
    const pairing = await pair(code.value);
    await choose(() => ({ pairing }));
    code.value = part("#mistake").textContent = "";
    await showLink();
  } catch (error) {
    part("#mistake").textContent = /** @type {Error} */ (error).message;
  }
};
part("#unpair").onclick = () => choose(() => ({ pairing: null }));
part("#pause").onclick = () => choose(({ paused }) => ({ paused: !paused }));
part("#clear").onclick = () => changeCaptures((all) => all.filter((it) => !isSettled(it)));
toggle.onchange = () => site && (toggle.checked ? switchOn(site) : switchOff(site));

chrome.storage.onChanged.addListener(show);
chrome.permissions.onAdded.addListener(show);
await show();
await deliver();
await showLink();

async function show() {
  await navigator.locks.request("popup", async () => {
    const [{ pairing, paused }, sites, all] = await Promise.all([choices(), sitesOn(), captures()]);
    const isOn = site !== undefined && sites.includes(site);
    const framed = isOn && !paused ? await askPage() : undefined;
    part("#site-state").textContent = stateOfSite(isOn, paused, framed !== undefined);
    part("#frames").replaceChildren(...(framed ?? []).filter((it) => !sites.includes(it)).map(frameRow));
    part("#site").textContent = site ? new URL(site).host : "Not a website";
    toggle.checked = isOn;
    toggle.hidden = !site;

    part("#pause").textContent = paused ? "Resume" : "Pause";
    part("#pause").classList.toggle("primary", paused);
    showHeld(all.filter(isHeld));
    const rest = all.filter((it) => !isHeld(it));
    part("#captures").replaceChildren(...rest.map(captureRow));
    part("#nothing").hidden = all.length > 0;
    part("#lately").hidden = all.length > 0 && rest.length === 0;
    part("#clear").hidden = !all.some(isSettled);
    const others = sites.filter((other) => other !== site);
    part("#sites").replaceChildren(...others.map(siteRow));
    part("#elsewhere").hidden = others.length === 0;

    part("#pairing").hidden = Boolean(pairing);
    part("main").hidden = part("#pause").hidden = !pairing;
    if (!pairing) code.focus();
  });
}

/** Rows stay while their posts do, so that the focus does. @param {Capture[]} held Newest first. */
function showHeld(held) {
  const list = part("#held");
  const rowOf = (/** @type {Capture} */ it) => document.getElementById(`held-${it.post.id}`) ?? list.appendChild(heldRow(it));
  // A new one goes last, and so never slides under the pointer.
  const rows = held.toReversed().map(rowOf);
  for (const row of [...list.children]) if (!rows.some((it) => it === row)) row.remove();
  part("#asking").hidden = held.length === 0;
}

/** @returns {Promise<string[] | undefined>} The origins of the frames that the user went into, if our script is there. */
function askPage() {
  return chrome.tabs.sendMessage(tab.id ?? -1, "there?", { frameId: 0 }).catch(() => undefined);
}

/** @param {boolean} isOn @param {boolean} paused @param {boolean} isListening */
function stateOfSite(isOn, paused, isListening) {
  if (paused) return "Paused. Nothing is captured anywhere.";
  if (!site) return "Open a site that you post on.";
  if (!isOn) return "Off. Nothing is captured here.";
  return isListening ? "On. What you post here is captured." : "On. Reload the page to begin.";
}

async function showLink() {
  const { pairing } = await choices();
  if (!pairing) return;
  try {
    const { subject, queued } = await status(pairing);
    part("#link").textContent = `Paired with ${subject.slice(0, 14)}…${subject.slice(-6)}`;
    part("#trouble").textContent = queued > 0 ? `${queued} sealed, and on the way to the ledger.` : "";
  } catch (error) {
    part("#link").textContent = "Not connected";
    part("#trouble").textContent = /** @type {Error} */ (error).message;
  }
}

/** @param {Capture} capture */
function captureRow({ post, site, outcome, why }) {
  const facts = element("div", "row", whereAndWhen(site, post.time), element("b", "", OUTCOMES[outcome]));
  const words = element("p", "", post.text);
  Object.assign(words, { dir: "auto", title: post.text });
  return element("li", outcome, words, facts, why ? element("small", "", why) : "");
}

/** With all its words, since the user answers for them. @param {Capture} capture */
function heldRow({ post, site }) {
  const words = Object.assign(element("p", "", post.text), { dir: "auto" });
  const yes = element("button", "primary", "Yes, seal it");
  // The second half of a double click would land on the next post, which the user has not read.
  yes.onclick = (event) => event.detail < 2 && confirm(post);
  const no = element("button", "", "Discard");
  no.onclick = (event) => event.detail < 2 && discard(post);
  const row = element("li", "", whereAndWhen(site, post.time), words, element("div", "row", no, yes));
  return Object.assign(row, { id: `held-${post.id}` });
}

/** @param {string} site @param {string} time */
function whereAndWhen(site, time) {
  return element("small", "", `${new URL(site).host} · ${new Date(time).toLocaleTimeString([], { timeStyle: "short" })}`);
}

/** @param {string} origin */
function frameRow(origin) {
  const on = element("button", "", "Switch on");
  on.onclick = () => switchOn(origin);
  return element("li", "row notice", element("span", "", `Part of this page is from ${new URL(origin).host}. To capture there, switch it on and reload.`), on);
}

/** @param {string} other */
function siteRow(other) {
  const off = element("button", "quiet", "Switch off");
  off.onclick = () => switchOff(other);
  return element("li", "row", element("span", "", new URL(other).host), off);
}

/** Strings become text, never markup. @param {string} tag @param {string} className @param {(Node | string)[]} children */
function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/** @param {string} selector */
function part(selector) {
  return /** @type {HTMLElement} */ (document.querySelector(selector));
}
