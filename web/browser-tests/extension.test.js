// The extension in Chromium, between a local site and a real `tapestry watch` on a one-node network.
// The tests tell one story, in order.

import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, mkdtemp, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { after, before, test } from "node:test";
import { setTimeout as pause } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { chromium } from "playwright-core";

import { EXPORTS, serveSite } from "./extension-site/server.js";
import { chromiumPath, tapestryPath } from "./support/programs.js";

/** @import { BrowserContext, Locator, Page } from "playwright-core" */
/** @import { ChildProcess } from "node:child_process" */

const PATIENCE_MS = 90_000;
const extension = fileURLToPath(new URL("../extension", import.meta.url));
const dir = await mkdtemp(join(tmpdir(), "tapestry-extension-"));
const env = {
  ...process.env,
  TAPESTRY_HOME: join(dir, "home"),
  TAPESTRY_NETWORK: join(dir, "net", "network.json"),
  TAPESTRY_PASSPHRASE: "correct horse",
};
const [site, otherSite] = [await serveSite(), await serveSite()];

/** @type {ChildProcess[]} */
const children = [];
/** @type {BrowserContext} */
let browser;
/** @type {Page} */
let page;
/** @type {Page} */
let popup;
/** @type {ChildProcess} */
let watcher;
/** @type {{code: string, port: number}} */
let invitation;

before(async () => {
  const devnet = start("network", "devnet", "up", "--nodes", "1", "--dir", join(dir, "net"));
  await tapestry("init");
  invitation = await tapestry("watch", "pair", "--port", "0");
  await devnet;
  watcher = await start("listening", "watch");

  browser = await chromium.launchPersistentContext(join(dir, "profile"), {
    executablePath: chromiumPath(),
    args: [`--disable-extensions-except=${extension}`, `--load-extension=${extension}`],
  });
  browser.setDefaultTimeout(PATIENCE_MS);
  const worker = browser.serviceWorkers()[0] ?? (await browser.waitForEvent("serviceworker"));
  [popup, page] = [await browser.newPage(), await browser.newPage()];
  await page.goto(site);
  // The popup is a tab here, and speaks of the tab in front when it loads.
  await page.bringToFront();
  await popup.goto(new URL("popup.html", worker.url()).href);
});

after(async () => {
  await browser?.close();
  await Promise.all(children.map(stop));
  await rm(dir, { recursive: true, force: true });
});

test("it pairs with the right code only", async () => {
  await popup.getByLabel("Pairing code").fill(`${invitation.port}-AAAA-AAAA-AAAA`);
  await press("Pair");
  await popup.getByText("That code is wrong").waitFor();
  await popup.getByLabel("Pairing code").fill(invitation.code.toLowerCase());
  await press("Pair");
  await popup.getByText("Paired with did:key:").waitFor();
});

test("it is off until a site is switched on, and then on for that site alone", async () => {
  assert.deepEqual(await scripts(), []);
  await submit("plain", "Before opting in");
  await popup.getByRole("switch").press("Space");
  await popup.getByText("Reload the page to begin").waitFor();
  await until(async () => (await scripts()).length > 0);

  await page.goto(otherSite);
  await submit("plain", "On another site");
  await page.goto(site);
  await submit("plain", "> Somebody else's line\n[quote=B]a [quote]b[/quote][/quote]Marmalade, [QUOTE]c[/QUOTE]at last");
  await holds(["Marmalade, at last"]);
});

test("a guess goes nowhere until the user confirms it", async () => {
  await submit("plain", "A private word");
  await until(async () => (await popup.evaluate(() => chrome.action.getBadgeText({}))) === "2?");
  assert.deepEqual([await listed(), (await tapestry("watch", "list")).queued], [[], 0]);
  await answer("A private word", "Discard");
  await confirms("Marmalade, at last");
});

test("it leaves alone passwords, profiles, conversations, failed posts and quotations", async () => {
  await page.locator("#login input").fill("hunter2");
  await submit("login", "Beside a password");
  await submit("profile", "About me");
  await page.goto(`${site}/messages/7`);
  await submit("plain", "Between us");
  await page.goto(site);
  await page.locator("#failing textarea").fill("Never accepted");
  await page.locator("#failing button").click();
  await page.locator("article button").click();
  await page.locator("#thread textarea").fill("A draft that grew");
  for (const name of ["Add post", "Back"]) await page.getByRole("button", { name }).click();
  await page.locator("#thread textarea").fill("A draft that the site refused");
  for (const name of ["Post all", "Discard"]) await page.getByRole("button", { name }).click();

  await page.locator("#rich p").click();
  await page.keyboard.type("<b>Mine</b> alone");
  await page.locator("#rich [role=button]").click();
  await confirms("<b>Mine</b> alone");
});

test("it finds editors in shadow roots and frames", async () => {
  await page.goto(`${site}/composers.html`);
  await page.locator("#guarded textarea").fill("Beside a password");
  await page.locator("#guarded button").click();

  await type(page.locator("#nested [contenteditable]"), "In open roots");
  await page.locator("#nested button").click();
  await discards("In open roots");

  await type(page.frameLocator("#written iframe").locator("body"), "In a written frame");
  await page.locator("#written button").click();
  await discards("In a written frame");

  await type(page.frameLocator("#framed").locator("#plain textarea"), "In a frame of the site's");
  await page.frameLocator("#framed").locator("#plain button").click();
  await discards("In a frame of the site's");

  await page.locator("#closed").click({ position: { x: 20, y: 15 } });
  await page.keyboard.type("In a closed root");
  await Promise.all([page.waitForEvent("load"), page.locator("#closed").click({ position: { x: 20, y: 45 } })]);
  await discards("In a closed root");
});

test("another site's frame counts once that site is on too, and only within a site that is on", async () => {
  const post = async (/** @type {string} */ outer, /** @type {string} */ inner, /** @type {string} */ text) => {
    await page.goto(`${outer}/composers.html?embed=${inner}`);
    await type(page.frameLocator("#embedded").locator("#plain textarea"), text);
    await Promise.all([page.waitForEvent("framenavigated"), page.frameLocator("#embedded").locator("#plain button").click()]);
  };
  await post(otherSite, site, "Within a site that is off");
  await post(site, otherSite, "In a frame that is off");
  await popup.reload();
  await press("Switch on");
  await until(async () => (await scripts())[0]?.matches?.length === 2);
  await post(site, otherSite, "In a frame that is on");
  await discards("In a frame that is on");
  await press("Switch off");
  await until(async () => (await scripts())[0]?.matches?.length === 1);
});

test("a page cannot post for a user who has typed nothing", async () => {
  await page.goto(site);
  await page.evaluate(() => fetch("/api/v1/statuses", { method: "POST", body: '{"status": "Unasked", "visibility": "unlisted"}' }).then((it) => it.json()));
  await page.reload();
  await submit("plain", "Asked");
  await confirms("Asked");
});

test("posts on Mastodon, Bluesky and X are the very records that their exports give", async () => {
  for (const choice of ["rejected", "direct", "public", "bluesky", "x"]) await postOnService(choice);
  await shows([
    ["Tea & direct", "Private, left out"],
    ["Tea & public", "Sealed"],
    ["Tea & bluesky", "Sealed"],
    ["Tea & x", "Sealed"],
  ]);

  await drained();
  await mkdir(join(dir, "exports"));
  for (const [name, text] of Object.entries(EXPORTS)) await writeFile(join(dir, "exports", name), text);
  const { committed, already_present } = await tapestry("commit", join(dir, "exports"));
  assert.deepEqual([committed, already_present], [0, 3]);
});

test("a post on X is public only if X says so", async () => {
  for (const choice of ["x protected", "x protected before", "x subscribers", "x unknown"]) await postOnService(choice);
  await discards("Tea & x unknown");
  await shows(["x protected", "x protected before", "x subscribers"].map((choice) => [`Tea & ${choice}`, "Private, left out"]));
  await page.reload();
});

test("one click pauses it", async () => {
  await press("Pause");
  await until(async () => (await popup.evaluate(() => chrome.action.getBadgeText({}))) === "off");
  await submit("plain", "While paused");
  // The worker reads its choices in order, so after this it has judged that post.
  await browser.serviceWorkers()[0].evaluate(() => chrome.storage.local.get());
  await press("Resume");
  await popup.getByRole("button", { name: "Pause" }).waitFor();
  await submit("plain", "After the pause");
  await confirms("After the pause");
});

test("a post waits for Tapestry, and whatever else has its port learns nothing", async () => {
  await stop(watcher);
  let heard = "";
  const stranger = createServer((request, response) => {
    heard += `${request.url} ${request.headers.authorization} `;
    request.resume();
    response.setHeader("connection", "close").end('{"proofs": [], "outcome": "sealed"}');
  });
  await once(stranger.listen(invitation.port, "127.0.0.1").unref(), "listening");
  await submit("plain", "Marmalade in waiting");
  await answer("Marmalade in waiting", "Yes, seal it");
  await until(async () => heard !== "");
  await popup.reload();
  await popup.getByText("no longer knows this browser").waitFor();
  assert.match(heard, /^(\/v1\/hello undefined )+$/);
  assert.equal((await listed())[0][1], "Waiting");
  assert.doesNotMatch(JSON.stringify(await popup.evaluate(() => chrome.storage.local.get())), /Marmalade/);
  await once(stranger.close(), "close");

  watcher = await start("listening", "watch");
  await popup.evaluate(() => chrome.alarms.create("deliver", { when: Date.now() }));
  await shows([["Marmalade in waiting", "Sealed"]]);
});

test("switching a site off takes effect at once, and the ledger has each sealed post once", async () => {
  await page.reload();
  await popup.getByRole("switch").press("Space");
  await until(async () => (await scripts()).length === 0);
  await submit("plain", "After opting out");
  await drained();
  assert.deepEqual([await listed(), await held()], [[], []]);

  const home = await readdir(env.TAPESTRY_HOME, { recursive: true, withFileTypes: true });
  for (const file of home.filter((entry) => entry.isFile())) {
    assert.doesNotMatch(await readFile(join(file.parentPath, file.name), "latin1"), /Marmalade/);
  }
  assert.equal((await tapestry("erase", "--all", "--yes")).erased, 8);
});

/** @param {string[]} args */
async function tapestry(...args) {
  return JSON.parse((await promisify(execFile)(tapestryPath(), [...args, "--json"], { env })).stdout);
}

/** Starts a command that keeps running, and waits until it prints `ready`. @param {string} ready @param {string[]} args */
async function start(ready, ...args) {
  const child = spawn(tapestryPath(), [...args, "--json"], { env, stdio: ["ignore", "pipe", "inherit"] });
  children.push(child);
  await new Promise((resolve, reject) => {
    createInterface(child.stdout).on("line", (line) => line.includes(`"${ready}"`) && resolve(line));
    child.on("exit", () => reject(new Error(`tapestry ${args[0]} ended`)));
  });
  return child;
}

/** @param {ChildProcess} child */
async function stop(child) {
  if (child.kill()) await once(child, "exit");
}

/** By keyboard, since a click waits for frames, which a tab in the background seldom draws. @param {string} name */
function press(name) {
  return popup.getByRole("button", { name }).press("Enter");
}

/** Fills in a plain form, and waits for the page that answers it. @param {string} form @param {string} text */
async function submit(form, text) {
  await page.locator(`#${form} textarea`).fill(text);
  await Promise.all([page.waitForEvent("load"), page.locator(`#${form} button`).click()]);
}

/** @param {Locator} editor @param {string} text */
async function type(editor, text) {
  await editor.click();
  await page.keyboard.type(text);
}

/** @param {string} choice */
async function postOnService(choice) {
  await page.locator("#service select").selectOption(choice);
  await page.locator("#service textarea").fill(`Tea & ${choice}`);
  await page.locator("#service button").click();
  await page.getByText("Answered").waitFor();
}

function held() {
  return popup.locator("#held p").allTextContents();
}

/** Waits until the popup asks about just these, oldest first. @param {string[]} expected */
async function holds(expected) {
  await until(async () => (await held()).at(-1) === expected.at(-1)).finally(async () => assert.deepEqual(await held(), expected));
}

/** @param {string} text @param {string} name */
async function answer(text, name) {
  const row = popup.locator("#held li", { hasText: text });
  await row.getByRole("button", { name }).press("Enter");
  await row.waitFor({ state: "detached" });
}

/** It must be all that is held. @param {string} text */
async function confirms(text) {
  await holds([text]);
  await answer(text, "Yes, seal it");
  await shows([[text, "Sealed"]]);
}

/** It must be all that is held. @param {string} text */
async function discards(text) {
  await holds([text]);
  await answer(text, "Discard");
}

/** Waits until the popup lists just these, oldest first, then clears it. @param {string[][]} expected */
async function shows(expected) {
  const isThere = async () => String((await listed()).at(-1)) === String(expected.at(-1));
  await until(isThere).finally(async () => assert.deepEqual(await listed(), expected));
  await press("Clear");
  await popup.getByText("Nothing yet").waitFor();
}

function listed() {
  const read = (/** @type {Element[]} */ rows) => rows.map((row) => ["p", "b"].map((part) => row.querySelector(part)?.textContent));
  return popup.locator("#captures li").evaluateAll(read).then((rows) => rows.reverse());
}

function scripts() {
  return popup.evaluate(() => chrome.scripting.getRegisteredContentScripts());
}

function drained() {
  return until(async () => (await tapestry("watch", "list")).queued === 0);
}

/** @param {() => Promise<boolean>} isSo */
async function until(isSo) {
  const deadline = Date.now() + PATIENCE_MS;
  while (!(await isSo())) {
    assert.ok(Date.now() < deadline, `gave up waiting for ${isSo}`);
    await pause(50);
  }
}
