// What a person does with a page, and sees on it.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import axe from "axe-core";
import jsQR from "jsqr";

/** @typedef {import("playwright-core").Page} Page */

let broken = false;

/**
 * A test that builds on the earlier ones, and so is skipped once one has failed.
 * @param {string} name
 * @param {() => unknown} body
 */
export function step(name, body) {
  test(name, async (context) => {
    if (broken) return context.skip("an earlier step failed");
    broken = true;
    await body();
    broken = false;
  });
}

/**
 * Holds the present screen to axe-core's rules, and to the width of its window. With
 * TAPESTRY_SCREENS set to a folder, it also leaves a picture there.
 * @param {Page} page
 * @param {string} name
 */
export async function inspect(page, name) {
  await page.locator(".status.working").waitFor({ state: "detached" });
  const folder = process.env.TAPESTRY_SCREENS;
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`), fullPage: true, caret: "initial" });
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => /** @type {typeof axe} */ (/** @type {any} */ (window).axe).run({ preload: false }));
  assert.deepEqual(violations.map(({ id, nodes }) => `${name}: ${id}: ${nodes[0].html}`), []);
  const width = await page.evaluate(() => document.documentElement.scrollWidth);
  assert.ok(width <= (page.viewportSize()?.width ?? 0), `${name} is ${width} wide`);
}

/** Opens a part that is folded away. @param {Page} page @param {string} hasText */
export function unfold(page, hasText) {
  return page.locator("summary", { hasText }).click();
}

/** Fills in a new passphrase, twice. @param {Page} page @param {string} passphrase */
export async function choosePassphrase(page, passphrase) {
  await page.getByLabel("Choose a passphrase").fill(passphrase);
  await page.getByLabel("Once more").fill(passphrase);
}

/** Reads the QR code with a decoder that shares nothing with its encoder. @param {Page} page */
export async function scan(page) {
  const { pixels, side } = await page.locator(".qr").evaluate((/** @type {SVGSVGElement} */ code) => {
    const side = 3 * code.viewBox.baseVal.width;
    const canvas = /** @type {OffscreenCanvasRenderingContext2D} */ (new OffscreenCanvas(side, side).getContext("2d"));
    canvas.scale(3, 3);
    canvas.fill(new Path2D(code.firstElementChild?.getAttribute("d") ?? ""));
    const alphas = canvas.getImageData(0, 0, side, side).data.filter((_, index) => index % 4 === 3);
    return { pixels: Array.from(alphas, (alpha) => (alpha ? "#" : " ")).join(""), side };
  });
  const image = Uint8ClampedArray.from({ length: 4 * pixels.length }, (_, index) => (pixels[index >> 2] === "#" ? 0 : 255));
  return jsQR.default(image, side, side)?.data;
}

/** @param {string} name @param {string} text */
export function file(name, text) {
  return { name, mimeType: "text/plain", buffer: Buffer.from(text) };
}

/** @param {Page} page @param {ReturnType<typeof file>} chosen */
export function drop(page, chosen) {
  return page.locator(".drop input:enabled").setInputFiles(chosen);
}

/** Waits for the old page to go, so that nothing is typed into it. @param {Page} page @param {string} name */
export async function follow(page, name) {
  const menu = page.getByRole("button", { name: "Menu" });
  const isInMenu = (await page.locator("nav a", { hasText: name }).count()) > 0;
  if (isInMenu && (await menu.isVisible())) await menu.click();
  const link = page.locator(isInMenu ? "nav" : "main").getByRole("link", { name: new RegExp(`^${name}`) });
  await link.waitFor();
  const [old] = await page.locator("h1").elementHandles();
  await link.click();
  await old?.waitForElementState("hidden");
}

/** @param {Page} page @param {string} name */
export function press(page, name) {
  return page.getByRole("button", { name, exact: true }).click();
}

/** @param {Page} page @param {string} button */
export async function download(page, button) {
  const [saved] = await Promise.all([page.waitForEvent("download"), press(page, button)]);
  return readFileSync(await saved.path(), "utf8");
}

/** @param {Page} page @param {string | RegExp} hasText */
export function titled(page, hasText) {
  return page.locator("h1", { hasText }).waitFor();
}

/** @param {Page} page @param {RegExp} hasText */
export function alerted(page, hasText) {
  return page.getByRole("alert").filter({ hasText }).waitFor();
}

/** @param {Page} page @param {string} hasText */
export function shows(page, hasText) {
  return page.locator("main", { hasText }).waitFor();
}

/** @param {Page} page @param {string} text */
export async function showsAsText(page, text) {
  await shows(page, text);
  assert.equal(await page.locator("img, .injected").count(), 0);
}
