// Serves the made-up site, and answers its posts in the shapes that the services use.

import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";

/** @import { AddressInfo } from "node:net" */

const [TIME, X_TIME] = ["2024-03-01T12:00:00.000Z", "Fri Mar 01 12:00:00 +0000 2024"];
const MASTODON_URI = "https://social.example/users/me/statuses/";
const BLUESKY_URI = "at://did:plc:me/app.bsky.feed.post/1";

/** The public post made on each service, as its export has it. */
export const EXPORTS = {
  "outbox.json": JSON.stringify({
    "@context": "https://www.w3.org/ns/activitystreams",
    orderedItems: [{ type: "Create", to: ["as:Public"], object: { id: `${MASTODON_URI}public`, published: TIME, content: "Words" } }],
  }),
  "feed.json": JSON.stringify({
    feed: [{ post: { uri: BLUESKY_URI, author: { did: "did:plc:me" }, record: { $type: "app.bsky.feed.post", text: "Words", createdAt: TIME } } }],
  }),
  "tweets.js": `window.YTD.tweets.part0 = ${JSON.stringify([
    { tweet: { id_str: "101", created_at: X_TIME, full_text: "Words", in_reply_to_status_id_str: "100" } },
  ])}`,
};

/** The author in X's answer, by the page's choice. @type {Record<string, object>} */
const X_AUTHORS = {
  x: { legacy: { screen_name: "me" } },
  "x protected": { privacy: { protected: true }, legacy: {} },
  "x protected before": { legacy: { screen_name: "me", protected: true } },
  "x subscribers": { privacy: { protected: false } },
  "x unknown": { legacy: {} },
};

/** @type {Record<string, (sent: any) => object | undefined>} */
const API = {
  "/api/v1/statuses": ({ status, visibility }) =>
    visibility === "rejected"
      ? undefined
      : { uri: MASTODON_URI + visibility, created_at: TIME, visibility, spoiler_text: "", content: `<p>${escaped(status)}</p>` },
  "/xrpc/com.atproto.repo.applyWrites": () => ({
    results: [{ uri: "at://did:plc:me/app.bsky.feed.threadgate/1" }, { uri: BLUESKY_URI }],
  }),
  "/i/api/graphql/abc/CreateTweet": ({ variables, choice }) => {
    const legacy = { created_at: X_TIME, full_text: escaped(variables.tweet_text), in_reply_to_status_id_str: "100" };
    const quoted = { result: { legacy: { full_text: "Somebody else's post" } } };
    const core = { user_results: { result: X_AUTHORS[choice] } };
    const id = String(101 + Object.keys(X_AUTHORS).indexOf(choice));
    return { data: { create_tweet: { tweet_results: { result: { rest_id: id, core, legacy, quoted_status_result: quoted } } } } };
  },
};

export async function serveSite() {
  const server = createServer(async (request, response) => {
    const api = API[request.url ?? ""];
    if (api) {
      const answer = api(await json(request));
      response.writeHead(answer ? 200 : 422).end(JSON.stringify(answer ?? { error: "Validation failed" }));
    } else {
      const file = /^\/(page\.js|composers\.(js|html))/.exec(request.url ?? "")?.[1] ?? "page.html";
      const type = file.endsWith(".js") ? "text/javascript" : "text/html";
      response.writeHead(200, { "content-type": type }).end(await readFile(new URL(file, import.meta.url)));
    }
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return `http://127.0.0.1:${/** @type {AddressInfo} */ (server.address()).port}`;
}

/** @param {string} text */
function escaped(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
}
