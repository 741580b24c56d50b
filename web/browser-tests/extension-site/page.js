// Posts as the services' own web apps do: Mastodon and X by XMLHttpRequest, Bluesky by fetch.

const part = (/** @type {string} */ selector) => /** @type {HTMLInputElement} */ (document.querySelector(selector));

part("#failing").onsubmit = (event) => event.preventDefault();
part("#rich [role=button]").onclick = () => part("#rich [contenteditable]").replaceChildren();
for (const button of [":nth-of-type(3)", ":nth-of-type(4)"]) part(`#thread button${button}`).onclick = () => (part("#thread textarea").value = "");

part("#service").onsubmit = async (event) => {
  event.preventDefault();
  const [text, choice] = [part("#service textarea").value, part("#service select").value];
  part("#service textarea").value = part("#service output").value = "";
  if (choice === "bluesky") await bluesky(text);
  else if (choice.startsWith("x")) await tweet(text, choice);
  else await request("/api/v1/statuses", { status: text, visibility: choice });
  part("#service output").value = "Answered";
};

/** @param {string} text @param {string} choice */
function tweet(text, choice) {
  const audience = choice === "x subscribers" && { exclusive_tweet_control_options: {} };
  return request("/i/api/graphql/abc/CreateTweet", { variables: { tweet_text: text, ...audience }, choice });
}

/** @param {string} path @param {object} body */
function request(path, body) {
  const xhr = new XMLHttpRequest();
  xhr.open("POST", path);
  xhr.send(JSON.stringify(body));
  return new Promise((resolve) => (xhr.onloadend = resolve));
}

/** @param {string} text */
async function bluesky(text) {
  const writes = [
    { collection: "app.bsky.feed.threadgate", value: { createdAt: "2024-03-01T12:00:00.000Z" } },
    { collection: "app.bsky.feed.post", value: { text, createdAt: "2024-03-01T12:00:00.000Z" } },
  ];
  const body = new TextEncoder().encode(JSON.stringify({ repo: "did:plc:me", writes }));
  const response = await fetch(new Request("/xrpc/com.atproto.repo.applyWrites", { method: "post", body }));
  await response.json();
}
