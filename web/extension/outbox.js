// Captured posts, from the moment that a page reports one until Tapestry has it on disk.

import { captures, changeCaptures, choices } from "./state.js";
import { hand } from "./tapestry.js";

/** @import { Capture, Post } from "./state.js" */

/** Above the longest post that Facebook takes. */
const MAX_CHARS = 65_536;
const MAX_WAITING = 500;
const MAX_HELD = 100;
const SHOWN = 20;

/** @param {Capture} capture */
export const isWaiting = (capture) => capture.outcome === "waiting";

/** @param {Capture} capture */
export const isHeld = (capture) => capture.outcome === "held";

/** Whether nothing more will become of it. @param {Capture} capture */
export const isSettled = (capture) => !isWaiting(capture) && !isHeld(capture);

/** @param {Post} post @param {string} site @param {boolean} isSure If not, it is held for the user. */
export async function keep(post, site, isSure) {
  await changeCaptures((all) => {
    if (all.some((other) => isSame(other.post, post))) return all;
    const why = whyNot(post, all);
    /** @type {Capture} */
    const capture = why
      ? { post: { ...post, text: post.text.slice(0, 200) }, site, outcome: "refused", why }
      : { post, site, outcome: isSure ? "waiting" : "held" };
    const kept = [capture, ...all];
    const stale = [...kept.filter(isSettled).slice(SHOWN), ...kept.filter(isHeld).slice(MAX_HELD)];
    return kept.filter((it) => !stale.includes(it));
  });
}

/** The user says that a held post is theirs, and public. @param {Post} post */
export async function confirm(post) {
  await changeCaptures((all) => all.map((it) => (isHeld(it) && isSame(it.post, post) ? { ...it, outcome: "waiting" } : it)));
  await deliver();
}

/** @param {Post} post */
export async function discard(post) {
  await changeCaptures((all) => all.filter((it) => !(isHeld(it) && isSame(it.post, post))));
}

/** Hands over what is waiting, oldest first. */
export async function deliver() {
  await navigator.locks.request("delivery", async () => {
    const { pairing } = await choices();
    if (!pairing) return;
    for (const { post } of (await captures()).filter(isWaiting).reverse()) {
      const { outcome, why } = await hand(pairing, post);
      if (outcome === "waiting" && !why) return;
      await changeCaptures((all) => all.map((it) => (isSame(it.post, post) ? { ...it, outcome, why } : it)));
    }
  });
}

/** @param {Post} post @param {Capture[]} all */
function whyNot(post, all) {
  if (post.text.length > MAX_CHARS) return `It is over ${MAX_CHARS.toLocaleString()} characters long.`;
  if (all.filter(isWaiting).length >= MAX_WAITING) return `${MAX_WAITING} posts were waiting already.`;
  return undefined;
}

/** @param {Post} one @param {Post} other */
function isSame(one, other) {
  return one.service === other.service && one.id === other.id;
}
