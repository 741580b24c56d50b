// A newcomer proves an old account in the app, and a verifier reads the answer on a phone.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, test } from "node:test";
import { press } from "./support/person.js";
import { Stage } from "./support/stage.js";

const ADDRESS = "github:generated";
const stage = new Stage();
const profile = { login: "generated", id: 7, type: "User", bio: "", created_at: "2017-03-09T10:00:00Z" };
const github = createServer((_, response) => response.end(JSON.stringify(profile))).listen(0, "127.0.0.1");
const listening = once(github, "listening");
after(async () => {
  await stage.close();
  github.close();
});

test("a token in the profile proves an account, and the first screen says so in plain words", async () => {
  await listening;
  const { port } = /** @type {import("node:net").AddressInfo} */ (github.address());
  const network = await stage.devnet(["--host", `github=http://127.0.0.1:${port}`]);
  const environment = { TAPESTRY_NETWORK: network, TAPESTRY_PASSPHRASE: "a long walk home" };
  /** @param {string} person @param {string} page */
  const open = async (person, page) => {
    await stage.command(person, ["init"], environment);
    return stage.open(`${(await stage.app(person, environment)).url}#${page}`);
  };

  const subject = await open("subject", "accounts");
  await subject.getByLabel("Your account").fill("https://github.com/Generated");
  await press(subject, "Continue");
  const token = await subject.getByLabel("The token for").inputValue();
  await press(subject, "It is in my profile");
  await subject.getByRole("alert").filter({ hasText: "token is not in the profile" }).waitFor();
  profile.bio = token;
  await press(subject, "It is in my profile");
  await subject.locator("h1", { hasText: "1 of 1 member vouched" }).waitFor();

  const verifier = await open("verifier", "verify");
  await verifier.getByLabel("The account that you are talking to").fill(ADDRESS);
  await press(verifier, "Ask");
  const request = await verifier.getByRole("textbox", { name: /^The link/ }).inputValue();

  await subject.getByRole("link", { name: "Answer a request" }).click();
  await subject.getByLabel("Paste the link or the text").fill(request);
  await press(subject, "Open the request");
  await subject.locator("main", { hasText: `That it is ${ADDRESS}.` }).waitFor();
  await subject.locator("main", { hasText: "can single the account out" }).waitFor();
  await press(subject, "Grant");
  await verifier.locator("h1", { hasText: /^Holds an account that github.com says was made in March 2017/ }).waitFor();

  // The report as it is saved and sent on, at the size of a small phone.
  const [saved] = await Promise.all([verifier.waitForEvent("download"), press(verifier, "Save the report")]);
  await saved.saveAs(`${stage.folder}/report.html`);
  await verifier.setViewportSize({ width: 360, height: 640 });
  assert.deepEqual(stage.mishaps, []);
  await verifier.goto(`file://${stage.folder}/report.html`);
  for (const part of ["h1", ".years", ".limits"]) {
    const box = await verifier.locator(part).boundingBox();
    assert.ok(box && box.y + box.height <= 640 && box.x + box.width <= 360, part);
  }
  assert.doesNotMatch(await verifier.locator(".opening").innerText(), /did:key|record|ledger/i);
});
