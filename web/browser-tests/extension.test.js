// The extension in Chromium, between a local site and a real `tapestry watch` on a one-node network.
// The tests tell one story, in order.

import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { test } from "node:test";

import { EXPORTS } from "./extension-site/server.js";
import {
  answer, browser, confirms, dir, discards, drained, env, held, holds, invitation, listed, otherSite, page, popup,
  postOnService, press, scripts, shows, site, startWatcher, stop, submit, tapestry, type, until, watcher,
} from "./support/extension.js";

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

test("the scripts that the first release registered are replaced", async () => {
  const editor = async () => (await scripts()).find((it) => it.id === "editor");
  await popup.evaluate(async () => {
    const released = { id: "editor", js: ["in-page/editor.js"], allFrames: false };
    await navigator.locks.request("scripts", () => chrome.scripting.updateContentScripts([released]));
    // Any change has the worker look, as an update does.
    await chrome.storage.session.set({ updated: true });
  });
  await until(async () => (await editor())?.allFrames === true);
  assert.deepEqual((await editor())?.js, ["in-page/tree.js", "in-page/words.js", "in-page/editor.js"]);
  await page.reload();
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

  await startWatcher();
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
