// The guard's pages, in a real browser. The conversations are made up.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { inspect, press, shows, titled } from "./support/person.js";
import { MARKUP } from "./support/posts.js";
import { Stage } from "./support/stage.js";

/** @typedef {import("playwright-core").Page} Page */

const STRANGER = `</text></svg>${MARKUP}`;
const stage = new Stage();
after(() => stage.close());

const conversations = [
  {
    id: MARKUP,
    name: STRANGER,
    channel: "<i class=injected>",
    messages: [
      { from: "them", text: `Hello ${MARKUP}` },
      { from: "me", text: "Who is this? Ring 07700 900123" },
      { from: "them", text: "You have won <b class=injected> $5,000! Pay the processing fee by Western Union." },
    ],
  },
  ...["Baker", "Neighbour"].map((name) => ({
    id: name,
    messages: [{ from: "them", text: "Lunch at one?" }, { from: "me", text: "Lovely" }],
  })),
  { id: "club", messages: ["Baker", "Neighbour"].map((from) => ({ from, text: "See you there" })) },
].map((conversation) => JSON.stringify(conversation)).join("\n");

test("with no wallet or network it warns, explains, and checks a draft", async () => {
  const page = await stage.open((await stage.app("visitor")).url);
  await page.getByRole("link", { name: "Guard" }).click();
  await shows(page, "Nothing is remembered");
  await drop(page, "posts.csv", "time,text\n2025-01-01T00:00Z,hello");
  await page.getByRole("alert").filter({ hasText: "holds no conversations" }).waitFor();
  await drop(page, "chats.jsonl", conversations);
  await titled(page, "1 warning in 4 conversations");
  assert.equal(await page.locator(".ego a").count(), 3);
  assert.ok(await page.locator(".ego .tie").count());
  assert.match((await page.locator(".ego a.warned text").textContent()) ?? "", /^<\/text><\/svg>/);
  await isInert(page);

  await page.setViewportSize({ width: 340, height: 700 });
  await inspect(page, "ui-guard");
  await page.locator(".ego a.warned path").click();
  await titled(page, `${STRANGER} may be a scammer`);
  await shows(page, `Hello ${MARKUP}`);
  assert.match((await page.locator(".messages mark").allTextContents()).join("|"), /won <b class=injected> \$5,000.*Western Union/);
  const dots = await page.locator(".curve circle").evaluateAll((all) => all.map((dot) => dot.matches(".warned")));
  assert.deepEqual(dots, [false, true]);

  await page.getByLabel("Your draft").fill(`${MARKUP} it's 4111 1111 1111 1111, or ring 07700 900123`);
  await press(page, "Check it");
  await shows(page, "They already have 07700 900123");
  assert.deepEqual(await page.locator("#directives mark").allTextContents(), ["4111 1111 1111 1111"]);
  await isInert(page);

  await inspect(page, "ui-conversation");
  await press(page, "Ignore this: untraceable");
  await page.getByRole("button", { name: "Count it again: untraceable" }).waitFor();
  assert.doesNotMatch((await page.locator(".messages mark").allTextContents()).join("|"), /Western Union/);
  await press(page, "Put on the safe list");
  await shows(page, "They are on your safe list");
  await page.getByRole("link", { name: "All conversations" }).click();
  await titled(page, "No warning in 4 conversations");
  await page.getByText("Warn more, or less").click();
  await page.getByLabel("Warn when trust falls below").fill("0.9");
  await press(page, "Set the threshold");
  await titled(page, "3 warnings in 4 conversations");
  assert.deepEqual(stage.mishaps, []);
});

test("with a wallet it remembers, and offers a request ready made", async () => {
  const environment = { TAPESTRY_NETWORK: await stage.devnet(), TAPESTRY_PASSPHRASE: "a long walk home" };
  await stage.command("owner", ["init"], environment);
  const page = await stage.open(`${(await stage.app("owner", environment)).url}#guard`);
  await drop(page, "chat.txt", "13/01/2025, 09:00 - Caller: What is the verification code I sent you?\n13/01/2025, 09:01 - Me: Why?\n");
  const answers = new Map([
    ["Which of these are you?", () => page.getByLabel("Me", { exact: true }).check()],
    ["Where were you?", () => page.getByLabel("Time zone").fill("UTC")],
  ]);
  while (answers.size > 0) {
    const question = await page.locator("h1", { hasText: new RegExp([...answers.keys()].join("|")) }).innerText();
    await answers.get(question)?.();
    answers.delete(question);
    await press(page, "Read the export");
  }
  await titled(page, "1 warning in 1 conversation");
  const { contacts } = await stage.command("owner", ["guard", "contacts"], environment);
  assert.deepEqual(contacts[0].accounts, ["whatsapp:Caller"]);

  await page.locator(".threads a").click();
  await press(page, "Ask for their history");
  await titled(page, "Send them this link");
  assert.match(await page.getByLabel("The request as text").inputValue(), /^tapestry:1:/);
  const file = `${stage.folder}/request.txt`;
  await stage.command("owner", ["guard", "request", "-o", file], environment);
  await stage.command("owner", ["decline", file, "-o", `${file}.no`], environment);

  await page.getByRole("link", { name: "Wallet", exact: true }).click();
  await page.locator("[data-action=lock] button, button[data-action=lock]").click();
  await page.locator("[data-action=unlock]").waitFor();
  await page.getByRole("link", { name: "Guard" }).click();
  await titled(page, "Is it a scam?");
  assert.deepEqual(stage.mishaps, []);
});

/** @param {Page} page @param {string} name @param {string} text */
function drop(page, name, text) {
  return page.locator(".drop input:enabled").setInputFiles({ name, mimeType: "text/plain", buffer: Buffer.from(text) });
}

/** @param {Page} page */
async function isInert(page) {
  assert.equal(await page.locator("main :is(img, script, .injected)").count(), 0);
}
