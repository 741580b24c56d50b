// Importing this gives a test file Chromium with the extension, two local sites, and a real `tapestry watch`.

import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { after, before } from "node:test";
import { setTimeout as pause } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { chromium } from "playwright-core";

import { serveSite } from "../extension-site/server.js";
import { chromiumPath, tapestryPath } from "./programs.js";

/** @import { BrowserContext, Locator, Page } from "playwright-core" */
/** @import { ChildProcess } from "node:child_process" */

const PATIENCE_MS = 90_000;
const extension = fileURLToPath(new URL("../../extension", import.meta.url));
export const dir = await mkdtemp(join(tmpdir(), "tapestry-extension-"));
export const env = {
  ...process.env,
  TAPESTRY_HOME: join(dir, "home"),
  TAPESTRY_NETWORK: join(dir, "net", "network.json"),
  TAPESTRY_PASSPHRASE: "correct horse",
};
export const [site, otherSite] = [await serveSite(), await serveSite()];

/** @type {ChildProcess[]} */
const children = [];
/** @type {BrowserContext} */
export let browser;
/** @type {Page} */
export let page;
/** @type {Page} */
export let popup;
/** @type {ChildProcess} */
export let watcher;
/** @type {{code: string, port: number}} */
export let invitation;

before(async () => {
  const devnet = start("network", "devnet", "up", "--nodes", "1", "--dir", join(dir, "net"));
  await tapestry("init");
  invitation = await tapestry("watch", "pair", "--port", "0");
  await devnet;
  await startWatcher();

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

export async function startWatcher() {
  watcher = await start("listening", "watch");
}

/** @param {string[]} args */
export async function tapestry(...args) {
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
export async function stop(child) {
  if (child.kill()) await once(child, "exit");
}

/** By keyboard, since a click waits for frames, which a tab in the background seldom draws. @param {string} name */
export function press(name) {
  return popup.getByRole("button", { name }).press("Enter");
}

/** Fills in a plain form, and waits for the page that answers it. @param {string} form @param {string} text */
export async function submit(form, text) {
  await page.locator(`#${form} textarea`).fill(text);
  await Promise.all([page.waitForEvent("load"), page.locator(`#${form} button`).click()]);
}

/** @param {Locator} editor @param {string} text */
export async function type(editor, text) {
  await editor.click();
  await page.keyboard.type(text);
}

/** @param {string} choice */
export async function postOnService(choice) {
  await page.locator("#service select").selectOption(choice);
  await page.locator("#service textarea").fill(`Tea & ${choice}`);
  await page.locator("#service button").click();
  await page.getByText("Answered").waitFor();
}

export function held() {
  return popup.locator("#held p").allTextContents();
}

/** Waits until the popup asks about just these, oldest first. @param {string[]} expected */
export async function holds(expected) {
  await until(async () => (await held()).at(-1) === expected.at(-1)).finally(async () => assert.deepEqual(await held(), expected));
}

/** @param {string} text @param {string} name */
export async function answer(text, name) {
  const row = popup.locator("#held li", { hasText: text });
  await row.getByRole("button", { name }).press("Enter");
  await row.waitFor({ state: "detached" });
}

/** It must be all that is held. @param {string} text */
export async function confirms(text) {
  await holds([text]);
  await answer(text, "Yes, seal it");
  await shows([[text, "Sealed"]]);
}

/** It must be all that is held. @param {string} text */
export async function discards(text) {
  await holds([text]);
  await answer(text, "Discard");
}

/** Waits until the popup lists just these, oldest first, then clears it. @param {string[][]} expected */
export async function shows(expected) {
  const isThere = async () => String((await listed()).at(-1)) === String(expected.at(-1));
  await until(isThere).finally(async () => assert.deepEqual(await listed(), expected));
  await press("Clear");
  await popup.getByText("Nothing yet").waitFor();
}

export function listed() {
  const read = (/** @type {Element[]} */ rows) => rows.map((row) => ["p", "b"].map((part) => row.querySelector(part)?.textContent));
  return popup.locator("#captures li").evaluateAll(read).then((rows) => rows.reverse());
}

export function scripts() {
  return popup.evaluate(() => chrome.scripting.getRegisteredContentScripts());
}

export function drained() {
  return until(async () => (await tapestry("watch", "list")).queued === 0);
}

/** @param {() => Promise<boolean>} isSo */
export async function until(isSo) {
  const deadline = Date.now() + PATIENCE_MS;
  while (!(await isSo())) {
    assert.ok(Date.now() < deadline, `gave up waiting for ${isSo}`);
    await pause(50);
  }
}
