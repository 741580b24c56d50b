// Takes posts from the sites that are on, and keeps trying to hand them to Tapestry.

import { deliver, isHeld, isWaiting, keep } from "./outbox.js";
import { registerScripts, sitesOn } from "./sites.js";
import { captures, choices } from "./state.js";

/** @import { Post } from "./state.js" */

chrome.runtime.onMessage.addListener((report, sender) => void receive(report, sender));
chrome.alarms.onAlarm.addListener(deliver);

chrome.runtime.onInstalled.addListener(refresh);
chrome.runtime.onStartup.addListener(refresh);
chrome.storage.onChanged.addListener(refresh);
chrome.permissions.onAdded.addListener(refresh);
chrome.permissions.onRemoved.addListener(refresh);

/**
 * A page that was open when its site was switched off still reports, so every report is checked.
 * @param {{post: Post, isSure: boolean}} report
 * @param {chrome.runtime.MessageSender} sender
 */
async function receive({ post, isSure }, { origin, tab }) {
  const { pairing, paused } = await choices();
  if (!pairing || paused || !origin || !tab?.url) return;
  // A frame counts only within a page that is on too.
  const [site, sites] = [new URL(tab.url).origin, await sitesOn()];
  if (!sites.includes(origin) || !sites.includes(site)) return;
  await keep(post, site, isSure && post.service !== "web");
  await deliver();
}

async function refresh() {
  await registerScripts();
  const all = await captures();
  const waiting = all.filter(isWaiting).length;
  const held = all.filter(isHeld).length;
  const { paused } = await choices();
  await chrome.action.setBadgeBackgroundColor({ color: held > 0 && !paused ? "#9a5b00" : "#3b55a3" });
  await chrome.action.setBadgeText({ text: paused ? "off" : held > 0 ? `${held}?` : String(waiting || "") });
  await chrome.action.setTitle({ title: held > 0 ? "Tapestry: did you post this in public?" : "Tapestry" });
  if (waiting > 0) await chrome.alarms.create("deliver", { periodInMinutes: 0.5 });
  else await chrome.alarms.clear("deliver");
}
