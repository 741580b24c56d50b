// A subject, a verifier and an auditor go through the app, in order, against a real node.

import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { after, before } from "node:test";
import { alerted, choosePassphrase, download, drop, file, follow, inspect, press, scan, shows, showsAsText, step, titled, unfold } from "./support/person.js";
import { MARKUP, OWN, STOLEN, account } from "./support/posts.js";
import { Stage } from "./support/stage.js";

/** @typedef {import("playwright-core").Page} Page */

const PASSPHRASE = "a long walk home";
const NOTE = `From the lettings agent ${MARKUP}`;
const posts = account();
const exported = file("posts <i>.jsonl", posts.map((post) => JSON.stringify(post)).join("\n"));
const stage = new Stage();

/** @type {Page} */ let subject;
/** @type {Page} */ let verifier;
/** What one step hands on to the next. */
const held = { network: "", temporary: "", phrase: "", request: "", grant: "" };

before(async () => {
  held.network = await stage.devnet();
  const environment = { TAPESTRY_NETWORK: held.network, TAPESTRY_PASSPHRASE: PASSPHRASE };
  const app = await stage.app("subject");
  held.temporary = app.temporary;
  subject = await stage.open(app.url);
  verifier = await stage.open((await stage.app("verifier", environment)).url);
});
after(() => stage.close());

step("a newcomer is led through a network, a wallet, its phrase and the lesson", async () => {
  await follow(subject, "Prove my history");
  await drop(subject, file("holiday.json", "{}"));
  await alerted(subject, /^holiday.json: not a network file/);
  await drop(subject, file("network.json", readFileSync(held.network, "utf8")));

  const form = subject.locator("[data-action=create-wallet]");
  await choosePassphrase(subject, "a");
  await press(subject, "Make my wallet");
  await alerted(subject, /easy to guess/);
  await form.getByLabel("Choose a passphrase").fill(PASSPHRASE);
  await press(subject, "Make my wallet");
  await alerted(subject, /passphrases differ/);
  await form.getByLabel("Once more").fill(PASSPHRASE);
  await press(subject, "Make my wallet");

  await titled(subject, "Write down these 24 words");
  await subject.reload();
  await titled(subject, "Write down these 24 words");
  held.phrase = (await subject.locator(".phrase li").allTextContents()).join(" ");
  const wallet = await stage.command("subject", ["wallet", "--phrase"], { TAPESTRY_PASSPHRASE: PASSPHRASE });
  assert.equal(held.phrase, wallet.phrase);
  await press(subject, "I have written them down");
  await titled(subject, "How to read the pictures");
  await press(subject, "Continue");
  await titled(subject, "Your history starts with an export");
});

step("an export that is unclear gets its questions asked", async () => {
  const chat = "01/02/2024, 23:30 - <b>Me</b>: see you there\n01/02/2024, 23:31 - Other: on my way\n";
  await drop(subject, file("chat.txt", chat));
  const answers = new Map([
    ["Which of these are you?", () => subject.getByLabel("<b>Me</b>").check()],
    ["Where were you?", () => subject.getByLabel("Time zone").fill("Asia/Tokyo")],
    ["What comes first in a date?", () => subject.getByLabel("The day").check()],
  ]);
  while (answers.size > 0) {
    const heading = subject.locator("h1", { hasText: new RegExp([...answers.keys()].join("|")) });
    const question = await heading.innerText();
    await answers.get(question)?.();
    answers.delete(question);
    await press(subject, "Read the export");
  }
  await titled(subject, "This export holds 1 item of yours");
  await shows(subject, "1 Feb 2024, 14:30 UTC");
  await press(subject, "Commit");
  await alerted(subject, /include private items/);
  await press(subject, "Choose another export");
});

step("an export is previewed, leaves no copy on disk, and is committed", async () => {
  await drop(subject, exported);
  await titled(subject, `This export holds ${OWN + STOLEN} items of yours`);
  await showsAsText(subject, MARKUP);
  assert.equal(readdirSync(held.temporary, { recursive: true }).length, 1);
  await press(subject, "Commit");
  await titled(subject, `Committed ${OWN + STOLEN} new records`);

  await subject.getByText("1 final commit").click();
  await subject.locator("details a").click();
  await shows(subject, `It added ${OWN + STOLEN} records`);
});

step("an unusual stitch opens its posts", async () => {
  await follow(subject, "History");
  await subject.locator(".slashes a").last().focus();
  await subject.keyboard.press("Enter");
  await titled(subject, /^The writer seems to change on /);
  await shows(subject, posts[OWN + 5].text);
  await showsAsText(subject, MARKUP);
});

step("a request is a link and its QR code, or the same as a file and as text", async () => {
  await follow(verifier, "More choices");
  await verifier.getByLabel("Who you are").fill(NOTE);
  await press(verifier, "Ask");
  await titled(verifier, "Send them this link");
  await verifier.reload();
  await unfold(verifier, "Send a file or text instead");
  held.request = await verifier.getByLabel("The request as text").inputValue();
  await showsAsText(verifier, NOTE);
  assert.equal(await download(verifier, "Save as a file"), `${held.request}\n`);
  assert.equal(await scan(verifier), await verifier.getByRole("textbox", { name: /^The link/ }).inputValue());
});

step("the subject sees what a request reveals, narrows it and grants", async () => {
  await openRequest(subject);
  await showsAsText(subject, NOTE);
  await shows(subject, "The time and style of 220 records on 55 days");
  await unfold(subject, "Grant less");
  await subject.getByLabel("reply").uncheck();
  await subject.getByLabel("First day").fill(posts[20].time.slice(0, 10));
  await shows(subject, "The time and style of 160 records on 50 days");
  await shows(subject, "The day and kind of 60 other records");
  await press(subject, "Grant");
  await titled(subject, "Your answer is sent");
  await subject.reload();
  await unfold(subject, "The same as a file");
  held.grant = await download(subject, "Save as a file");
});

step("the verifier reads the answer, and saves the report", async () => {
  await titled(verifier, /^This key was first seen (today|yesterday). Nothing shows that it is older/);
  await openAnswer(`> ${held.request}\nT${held.grant.slice(1, -2).replaceAll("--", "—")}`, MARKUP);
  await shows(verifier, "Less was granted than you asked for");
  await showsAsText(verifier, NOTE);
  assert.equal(await verifier.getByRole("img").count(), 2, "the posts' own dates are not drawn");
  assert.doesNotMatch(await verifier.content(), /bakery|PROFIT/);
  const report = await download(verifier, "Save the report");
  assert.match(report, /^<!DOCTYPE html>.*160 records/s);
  assert.doesNotMatch(report, /<img|<script/);
});

step("the phrase alone brings the history back, and answers stand side by side", async () => {
  const restored = await stage.open(`${(await stage.app("restored", { TAPESTRY_NETWORK: held.network })).url}#history`);
  await unfold(restored, "I have a wallet already");
  await press(restored, "Restore it from my 24 words");
  await restored.getByLabel("Your 24 words").fill(held.phrase.toUpperCase());
  await choosePassphrase(restored, "another long walk");
  await press(restored, "Restore my wallet");
  await shows(restored, "All 220 posts");

  await restored.locator(".notice a").first().click();
  await shows(restored, "Open the export that these came from");
  await drop(restored, exported);
  await shows(restored, posts[OWN + 5].text);

  await openRequest(restored);
  await unfold(restored, "Grant less");
  await restored.getByLabel("Pack the records in").check();
  await shows(restored, "cannot be taken back");
  await press(restored, "Grant");
  await unfold(restored, "The same as a file");
  await openAnswer(await download(restored, "Save as a file"), "Second");
  await follow(verifier, "Side by side");
  await titled(verifier, "Side by side");
  assert.deepEqual(await verifier.locator("article h2").allTextContents(), [MARKUP, "Second"]);
  const [left, right] = await Promise.all([0, 1].map((n) => verifier.locator("article .years").nth(n).boundingBox()));
  assert.ok(left && right && left.y === right.y && left.x + left.width < right.x);
});

step("a decline reaches the verifier", async () => {
  await openRequest(subject);
  await press(subject, "Decline");
  await openAnswer(await subject.getByLabel("The decline as text").inputValue());
  await titled(verifier, "They declined");
});

step("a changed grant shows what failed, and one that is cut short accuses nobody", async () => {
  await openAnswer(held.grant.slice(0, 900));
  await titled(verifier, "Damaged: ask again");
  const at = held.grant.length - 40;
  await openAnswer(held.grant.slice(0, at) + (held.grant[at] === "A" ? "B" : "A") + held.grant.slice(at + 1));
  await isRejected("changed since it was signed");
});

step("an erasure shows to a verifier, who is also told of a repeat", async () => {
  await follow(subject, "History");
  await follow(subject, "Erase…");
  await subject.getByLabel("First day").fill(posts[40].time.slice(0, 10));
  await subject.getByLabel("Last day").fill(posts[47].time.slice(0, 10));
  await press(subject, "Count these days’ records");
  await press(subject, "Erase 8 records");
  await titled(subject, "Erased 8 records");

  await openAnswer(held.grant);
  await shows(verifier, "The subject erased 8 posts");
  await shows(verifier, "You have opened this answer before");
});

step("a withdrawn grant no longer opens", async () => {
  await follow(subject, "Share");
  await follow(subject, "Grants you have given");
  await shows(subject, "what they have already fetched, they keep");
  await showsAsText(subject, NOTE);
  await subject.getByRole("button", { name: "Withdraw" }).last().click();
  await shows(subject, "Withdrawn.");
  await openAnswer(held.grant);
  await titled(verifier, "They have withdrawn it");
});

step("the network's page follows the chain, and audits it", async () => {
  await follow(verifier, "Network");
  await verifier.getByRole("row", { name: /^node1 Signing/ }).waitFor();
  const first = await verifier.locator(".figures .value").first().innerText();
  await verifier.locator(".figures .value").first().filter({ hasNotText: first }).waitFor();
  await verifier.getByLabel("Its id").fill("0".repeat(64));
  await press(verifier, "Look it up");
  await shows(verifier, "The node has not heard of it");
  await press(verifier, "Run an audit");
  await shows(verifier, "The audit found no fault");
  await shows(verifier, "220 records are sound");
});

step("a locked wallet opens only to its passphrase", async () => {
  await follow(subject, "Wallet");
  await press(subject, "Lock the wallet");
  await titled(subject, "Unlock your wallet");
  await subject.getByLabel("Passphrase").fill("a guess");
  await press(subject, "Unlock");
  await alerted(subject, /does not open this wallet/);
  await subject.getByLabel("Passphrase").fill(PASSPHRASE);
  await press(subject, "Unlock");
  await titled(subject, /^Your wallet/);
});

step("every page fits a phone", async () => {
  await verifier.setViewportSize({ width: 340, height: 700 });
  await subject.setViewportSize({ width: 340, height: 700 });
  for (const name of ["welcome", "accounts", "history", "export", "erase", "share", "grants", "verify", "compare", "network", "choose-network", "learn", "wallet"]) {
    const page = name === "compare" ? verifier : subject;
    await page.goto(`${page.url().split("#")[0]}#${name}`);
    await page.reload();
    await page.locator("h1").waitFor();
    await inspect(page, `ui-${name}`);
  }
});

step("somebody with no network tries one out, and then changes to a member's", async () => {
  const page = await stage.open((await stage.app("undecided")).url);
  await press(page, "Ask");
  await press(page, "Start a trial network");
  await press(page, "Ask");
  await titled(page, "Send them this link");
  await follow(page, "Network");
  await follow(page, "Use another network");
  await page.getByLabel("The address of a member’s site").fill("http://127.0.0.1:1");
  await press(page, "Use its network");
  await alerted(page, /: no node is running there\.$/);
  await page.getByLabel("The address of a member’s site").fill(JSON.parse(readFileSync(held.network, "utf8")).nodes[0]);
  await press(page, "Use its network");
  await page.locator(".figures div", { hasText: /^Records220/ }).waitFor();
});

step("no page broke its policy, threw, or asked another host for anything", () => {
  assert.deepEqual(stage.mishaps, []);
});

/** @param {Page} page */
async function openRequest(page) {
  await follow(page, "Share");
  await page.getByLabel("Paste the link or the text").fill(`Here you are:\n> ${held.request}`);
  await press(page, "Open the request");
}

/** @param {string} text */
async function openAnswer(text, name = "") {
  await follow(verifier, "Verify");
  await verifier.getByLabel("What to call them").fill(name);
  await drop(verifier, file("answer.txt", text));
}

/** @param {string} reason */
async function isRejected(reason) {
  await titled(verifier, "This evidence was rejected");
  assert.match(await verifier.locator("main").innerText(), new RegExp(reason));
  assert.equal(await verifier.locator("svg").count(), 0);
}
