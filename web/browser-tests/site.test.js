// A verifier and a subject, each with a phone and nothing installed, against four real nodes and a liar.

import assert from "node:assert/strict";
import { join } from "node:path";
import { after, before } from "node:test";
import { liar } from "./support/liar.js";
import { alerted, choosePassphrase, drop, file, follow, inspect, press, scan, shows, showsAsText, step, titled, unfold } from "./support/person.js";
import { MARKUP, OWN, STOLEN, account } from "./support/posts.js";
import { Stage } from "./support/stage.js";

/** @typedef {import("playwright-core").Page} Page */

const PASSPHRASE = "a long walk home";
const NOTE = `From the lettings agent ${MARKUP}`;
const CAMPAIGN = "https://example.org/campaigns/roof";
const FIRST_VISIT_BYTES = 1_500_000;
const stage = new Stage();
const profile = { login: "generated", id: 7, type: "User", bio: "", created_at: "2017-03-09T10:00:00Z" };

/** @type {Awaited<ReturnType<Stage["consortium"]>>} */ let network;
/** @type {Awaited<ReturnType<Stage["host"]>>} */ let host;
/** @type {Awaited<ReturnType<Stage["phone"]>>} */ let verifiersPhone;
/** @type {Page} */ let subject;
/** What one step hands on to the next. */
const held = { origins: [""], lie: "alter", link: "", phrase: "", standing: "" };

before(async () => {
  const github = await stage.serve((_, response) => response.end(JSON.stringify(profile)));
  network = await stage.consortium(4, ["--host", `github=${github}`]);
  const nodes = network.nodes.map((node) => node.grpc);
  const dishonest = await stage.serve(liar(nodes[0], () => held.lie));
  /** @param {string} name @param {string[]} urls */
  const write = (name, urls) =>
    stage.command("operator", ["site", "-o", join(stage.folder, "www", name), ...urls.flatMap((url) => ["--node", url])], { TAPESTRY_NETWORK: network.network });
  await Promise.all([write("mixed", [dishonest, nodes[1]]), write("misled", [dishonest])]);
  host = await stage.host(join(stage.folder, "www"));
  held.origins = [host.origin, dishonest, ...nodes];
  verifiersPhone = await stage.phone(held.origins);
});
after(() => stage.close());

step("a verifier asks in one tap, with no wallet, and closes the tab", async () => {
  const page = await verifiersPhone(`${host.origin}/mixed/`);
  await page.getByLabel("Who you are").fill(NOTE);
  await inspect(page, "welcome");
  await press(page, "Ask");
  await titled(page, "Send them this link");
  await page.reload();
  held.link = await page.getByRole("textbox", { name: /^The link/ }).inputValue();
  assert.ok(held.link.length <= 200 && held.link.startsWith(`${host.origin}/mixed/#`), held.link);
  assert.equal(await scan(page), held.link);
  await shows(page, "every day up to");
  await inspect(page, "asked");
  await page.close();

  const distinct = new Map(host.sent);
  const bytes = [...distinct.values()].reduce((sum, size) => sum + size);
  assert.ok(bytes <= FIRST_VISIT_BYTES, `the first visit took ${bytes} bytes`);
  assert.doesNotMatch([...distinct.keys()].join(" "), /model|full/);
});

step("a link that was cut short says so", async () => {
  const page = await (await stage.phone(held.origins))(held.link.slice(0, -4));
  await titled(page, "Damaged: ask again");
  await inspect(page, "damaged");
});

step("the subject sees who asks before making a wallet, and is never asked for a phrase", async () => {
  // At a node's own site, and as a chat might leave it.
  subject = await (await stage.phone(held.origins))(`${network.nodes[1].site}#${held.link.split("#")[1].toUpperCase()}.`);
  await titled(subject, "Somebody asks to see your history");
  await showsAsText(subject, NOTE);
  await unfold(subject, "I have a wallet already");
  await shows(subject, "Never type your 24 words on a page that a link took you to");
  assert.equal(await subject.getByRole("button", { name: /Restore/ }).count(), 0);
  await inspect(subject, "request-without-wallet");

  await choosePassphrase(subject, PASSPHRASE);
  await press(subject, "Make my wallet");
  await titled(subject, "Write down these 24 words");
  held.phrase = (await subject.locator(".phrase li").allTextContents()).join(" ");
  await inspect(subject, "phrase");
});

step("a reload loses neither the phrase nor the request, and the stored wallet is locked", async () => {
  await subject.reload();
  await subject.getByLabel("Passphrase").fill(PASSPHRASE);
  assert.ok(!(await stored(subject)).includes(held.phrase.split(" ").slice(0, 3).join(" ")));
  await press(subject, "Unlock");
  await titled(subject, "Write down these 24 words");
  await press(subject, "I have written them down");
  await shows(subject, "You have nothing to show yet");
  await inspect(subject, "request-with-nothing");
});

step("the subject proves an account and commits an export, encoded on the phone", async () => {
  await follow(subject, "Prove an old account");
  await subject.getByLabel("Your account").fill("github:generated");
  await inspect(subject, "accounts");
  await press(subject, "Continue");
  profile.bio = await subject.getByLabel("The token for").inputValue();
  await inspect(subject, "token");
  await press(subject, "It is in my profile");
  await titled(subject, "4 of 4 members vouched");
  await inspect(subject, "vouched");

  await follow(subject, "History");
  await follow(subject, "Add from an export");
  await drop(subject, file("posts.jsonl", account().map((post) => JSON.stringify(post)).join("\n")));
  await titled(subject, `This export holds ${OWN + STOLEN} items of yours`);
  await inspect(subject, "export");
  /** @type {string[]} */
  const bodies = [];
  subject.context().on("request", (request) => bodies.push(request.postDataBuffer()?.toString("latin1") ?? ""));
  await press(subject, "Commit");
  await titled(subject, `Committed ${OWN + STOLEN} new records`);
  await shows(subject, "tapestry watch");
  await inspect(subject, "committed");
  assert.ok(bodies.some((body) => body.includes("reply")) && !bodies.some((body) => body.includes("bakery")));
});

step("the subject answers, and the report is there when the verifier comes back", async () => {
  await follow(subject, "Back to the request");
  await shows(subject, "The time and style of 220 records");
  await inspect(subject, "request");
  await press(subject, "Grant");
  await titled(subject, "Your answer is sent");
  await inspect(subject, "answered");

  const page = await verifiersPhone(`${host.origin}/mixed/`);
  await titled(page, /^Holds an account that github.com says was made in March 2017/);
  await inspect(page, "report");
  await page.reload();
  await titled(page, /^Holds an account/);
  await follow(page, "Verify");
  await inspect(page, "verify");
  assert.doesNotMatch(host.sent.map(([path]) => path).join(" "), /model|full/);
  await page.close();
});

step("the command line answers the site's link while its page waits, and the other way about", async () => {
  const environment = { TAPESTRY_NETWORK: network.network, TAPESTRY_PASSPHRASE: PASSPHRASE };
  const page = await verifiersPhone(network.nodes[2].site);
  await press(page, "Ask");
  await stage.command("shy", ["init"], environment);
  await stage.command("shy", ["decline", await page.getByRole("textbox", { name: /^The link/ }).inputValue()], environment);
  await titled(page, "They declined");
  await inspect(page, "declined");

  const { link } = await stage.command("scripted", ["request", "--link"], environment);
  await follow(subject, "Share");
  await inspect(subject, "share");
  await subject.getByLabel("Paste the link or the text").fill(`Could you open ${link}?`);
  await press(subject, "Open the request");
  await press(subject, "Grant");
  await titled(subject, "Your answer is sent");
  assert.equal((await stage.command("scripted", ["verify", link], environment)).disclosed, OWN + STOLEN);
});

step("a standing link names its page, and a copy shows", async () => {
  await follow(subject, "Share");
  await follow(subject, "Publish a standing link");
  await subject.getByLabel("The page that it is for").fill(CAMPAIGN);
  await inspect(subject, "publish");
  await press(subject, "See what it would reveal");
  await shows(subject, "Until you withdraw it");
  await inspect(subject, "publish-preview");
  await press(subject, "Publish");
  held.standing = await subject.getByRole("textbox", { name: /^The link/ }).inputValue();
  await inspect(subject, "published");

  const copier = await stage.serve((_, response) => response.setHeader("content-type", "text/html").end(`<a href="${held.standing}">My proof</a>`));
  const visitor = await (await stage.phone([...held.origins, copier]))(copier);
  await visitor.getByRole("link").click();
  await titled(visitor, /^Holds an account/);
  await shows(visitor, `Published for ${CAMPAIGN}`);
  await shows(visitor, "which is not that page");
  await inspect(visitor, "standing");
});

step("a lying node is caught in the browser, and passed over if there is another", async () => {
  const open = await stage.phone(held.origins);
  const fragment = new URL(held.standing).hash;
  for (const [lie, words] of [["alter", "was rejected"], ["omit", "was rejected"], ["overflow", "did not work"]]) {
    held.lie = lie;
    const misled = await open(`${host.origin}/misled/${fragment}`);
    await titled(misled, words);
    assert.equal(await misled.locator("svg").count(), 0);
    await inspect(misled, `lie-${lie}`);
    await titled(await open(`${host.origin}/mixed/${fragment}`), /^Holds an account/);
  }
});

step("with a node down, a wallet restored on another phone lists its grants and withdraws one", async () => {
  process.kill(network.nodes[3].pid);
  const page = await (await stage.phone(held.origins))(network.nodes[0].site);
  await press(page, "Menu");
  await inspect(page, "menu");
  await press(page, "Menu");
  await follow(page, "Share");
  await follow(page, "Grants you have given");
  await unfold(page, "I have a wallet already");
  await press(page, "Restore it from my 24 words");
  await page.getByLabel("Your 24 words").fill(held.phrase);
  await choosePassphrase(page, "aaaaaaaaaaaa");
  await press(page, "Restore my wallet");
  await alerted(page, /easy to guess/);
  await inspect(page, "restore");
  await choosePassphrase(page, "another long walk");
  await press(page, "Restore my wallet");
  await showsAsText(page, NOTE);
  assert.equal(await page.getByRole("button", { name: "Withdraw" }).count(), 3);
  await inspect(page, "grants");
  await page.locator("li", { hasText: CAMPAIGN }).getByRole("button", { name: "Withdraw" }).click();
  await shows(page, "Withdrawn.");

  const visitor = await verifiersPhone(held.standing);
  await titled(visitor, "They have withdrawn it");
  await inspect(visitor, "withdrawn");
});

step("the guard and the other pages work there too", async () => {
  for (const name of ["History", "Network", "Learn", "Wallet", "Guard"]) {
    await follow(subject, name);
    await subject.locator("h1").waitFor();
    await inspect(subject, name.toLowerCase());
  }
  const messages = [{ from: "them", text: "You have won $5,000! Pay the processing fee by Western Union." }];
  await drop(subject, file("chats.jsonl", JSON.stringify({ id: "Stranger", messages })));
  await titled(subject, "1 warning in 1 conversation");
  await inspect(subject, "guard-warning");
});

step("no page broke its policy, threw, or asked another host for anything", () => {
  assert.deepEqual(stage.mishaps, []);
});

step("on a host that sends no headers, the policy still binds the worker", async () => {
  const page = await verifiersPhone(`${host.origin}/misled/`);
  await page.locator("h1").waitFor();
  const isReached = (/** @type {string} */ url) =>
    page.workers()[0].evaluate((url) => fetch(url, { mode: "no-cors" }).then(() => true, () => false), url);
  let strangersVisits = 0;
  const stranger = await stage.serve((_, response) => response.end(String(++strangersVisits)));
  assert.deepEqual([await isReached(`${host.origin}/misled/`), await isReached(stranger), strangersVisits], [true, false, 0]);
});

/** All that the site has stored, as text. @param {Page} page */
function stored(page) {
  return page.evaluate(async () => {
    /** @template T @param {IDBRequest<T>} request @returns {Promise<T>} */
    const result = (request) => new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
    const files = (await result(indexedDB.open("tapestry /"))).transaction("files").objectStore("files");
    const contents = (await result(files.getAll())).filter((it) => it instanceof Uint8Array);
    if (contents.length === 0) throw new Error("nothing is stored");
    return contents.map((bytes) => new TextDecoder().decode(bytes)).join();
  });
}
