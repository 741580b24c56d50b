// All that the extension remembers. Choices go to disk; whatever holds a post's text stays in memory.

/**
 * @typedef {object} Post What `tapestry watch` takes.
 * @property {"x" | "mastodon" | "bluesky" | "web"} service
 * @property {string} id The post's name within its service.
 * @property {string} time
 * @property {"post" | "reply" | "message"} kind
 * @property {string} text
 * @property {boolean} private
 *
 * @typedef {"held" | "waiting" | "sealed" | "private" | "refused"} Outcome A held post is sent nowhere until the user confirms it.
 * @typedef {{post: Post, site: string, outcome: Outcome, why?: string}} Capture
 * @typedef {{port: number, token: string}} Pairing
 * @typedef {{version: 1, pairing: Pairing | null, sites: string[], paused: boolean}} Choices
 */

/** @type {Choices} */
const AT_FIRST = { version: 1, pairing: null, sites: [], paused: false };

/** @returns {Promise<Choices>} */
export async function choices() {
  const stored = await chrome.storage.local.get("choices");
  return /** @type {Choices | undefined} */ (stored.choices) ?? AT_FIRST;
}

/** @param {(now: Choices) => Partial<Choices>} change */
export async function choose(change) {
  await navigator.locks.request("choices", async () => {
    const now = await choices();
    await chrome.storage.local.set({ choices: { ...now, ...change(now) } });
  });
}

/** @returns {Promise<Capture[]>} Newest first. */
export async function captures() {
  const stored = await chrome.storage.session.get("captures");
  return /** @type {Capture[] | undefined} */ (stored.captures) ?? [];
}

/** @param {(now: Capture[]) => Capture[]} change */
export async function changeCaptures(change) {
  await navigator.locks.request("captures", async () => {
    await chrome.storage.session.set({ captures: change(await captures()) });
  });
}
