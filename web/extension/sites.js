// The sites that the user has switched on. No script of ours runs on any other.

import { choices, choose } from "./state.js";

const EDITOR_SCRIPTS = ["in-page/tree.js", "in-page/words.js", "in-page/editor.js"];

/** Those that the user chose and the browser still allows. */
export async function sitesOn() {
  const { sites } = await choices();
  const allowed = await Promise.all(sites.map((site) => chrome.permissions.contains(leaveFor(site))));
  return sites.filter((_, index) => allowed[index]);
}

/**
 * Call it straight from a click, or the browser will not ask.
 * @param {string} site An origin.
 */
export async function switchOn(site) {
  // The browser's question may close the popup, so the choice is stored without waiting for it.
  const answer = chrome.permissions.request(leaveFor(site));
  await choose(({ sites }) => ({ sites: [...new Set([...sites, site])] }));
  if (!(await answer)) await switchOff(site);
}

/** @param {string} site */
export async function switchOff(site) {
  await choose(({ sites }) => ({ sites: sites.filter((other) => other !== site) }));
  // Loopback is how we reach Tapestry, so the browser does not let it go.
  if (!site.startsWith("http://127.0.0.1")) await chrome.permissions.remove(leaveFor(site));
}

/** Has the browser run our scripts on the sites that are on, from their next load. */
export async function registerScripts() {
  await navigator.locks.request("scripts", async () => {
    const matches = (await sitesOn()).map(pattern);
    const [registered] = await chrome.scripting.getRegisteredContentScripts({ ids: ["editor"] });
    // What an earlier version registered outlasts it.
    const isCurrent = !registered || String(registered.js) === String(EDITOR_SCRIPTS);
    if (isCurrent && String(registered?.matches?.toSorted() ?? []) === String(matches.toSorted())) return;
    await chrome.scripting.unregisterContentScripts();
    if (matches.length === 0) return;
    await chrome.scripting.registerContentScripts([
      { id: "services", js: ["in-page/services.js"], world: "MAIN", matches, allFrames: true, runAt: "document_start" },
      { id: "editor", js: EDITOR_SCRIPTS, matches, allFrames: true, runAt: "document_start" },
    ]);
  });
}

/** @param {string} site */
function leaveFor(site) {
  return { origins: [pattern(site)] };
}

/** @param {string} site */
function pattern(site) {
  return `${site}/*`;
}
