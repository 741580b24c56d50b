// A network file that is dropped into the app is reached with the user's own settings.

import assert from "node:assert/strict";
import { join } from "node:path";
import { after, test } from "node:test";
import { Stage } from "./support/stage.js";

const stage = new Stage();
after(() => stage.close());

/** Starts a node that has a certificate of its own, and wants a token. */
async function guardedNetwork() {
  const { network: file, url, dir } = await stage.devnetWithTls();
  const { token } = await stage.command("operator", ["node", "token", "app", "--dir", dir], {});
  stage.node(dir);
  return { file, settings: { TAPESTRY_CA: join(dir, "tls.crt"), TAPESTRY_TOKENS: `${url}=${token}` } };
}

test("it keeps the tokens and the certificate authority, and takes the zone `local`", async () => {
  const { file, settings } = await guardedNetwork();
  const environment = { ...settings, TAPESTRY_PASSPHRASE: "a long walk home", TZ: "Asia/Tokyo" };
  await stage.command("subject", ["init"], environment);
  const page = await stage.open(`${(await stage.app("subject", environment)).url}#network`);
  /** @param {string} name @param {string} text */
  const drop = (name, text) =>
    page.locator(".drop input:enabled").setInputFiles({ name, mimeType: "text/plain", buffer: Buffer.from(text) });

  await drop("network.json", file);
  await page.getByRole("cell", { name: "Signing", exact: true }).waitFor();

  await page.getByRole("link", { name: /history/i }).first().click();
  await page.locator("h1", { hasText: "Your history starts with an export" }).waitFor();
  await drop("chat.txt", "21/02/2024, 23:30 - Me: see you there\n21/02/2024, 23:31 - Other: on my way\n");
  const answers = new Map([
    ["Which of these are you?", () => page.getByLabel("Me", { exact: true }).check()],
    ["Where were you?", () => page.getByLabel("Time zone").fill("local")],
  ]);
  while (answers.size > 0) {
    const question = await page.locator("h1", { hasText: new RegExp([...answers.keys()].join("|")) }).innerText();
    await answers.get(question)?.();
    answers.delete(question);
    await page.getByRole("button", { name: "Read the export" }).click();
  }
  await page.locator("main", { hasText: "21 Feb 2024, 14:30 UTC" }).waitFor();
  assert.deepEqual(stage.mishaps, []);
});
