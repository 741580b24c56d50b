// The npm package, packed and installed as a platform would get it, in Node and in a browser.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { OWN, STOLEN, account } from "./support/posts.js";
import { Stage } from "./support/stage.js";

const CAMPAIGN = "https://example.org/campaigns/roof";
const stage = new Stage();
after(() => stage.close());

const platform = join(stage.folder, "platform");
const run = (/** @type {string} */ program, /** @type {string[]} */ ...args) => execFileSync(program, args, { cwd: platform, encoding: "utf8" });
mkdirSync(platform);
writeFileSync(join(platform, "package.json"), '{ "type": "module" }');
writeFileSync(join(platform, "entry.js"), 'export * from "tapestry-verifier";');
assert.ok(process.env.TAPESTRY_NPM, "Run `make site`, and set TAPESTRY_NPM as scripts/env does.");
run("npm", "install", "--offline", "--no-audit", "--no-fund", `./${run("npm", "pack", "--silent", process.env.TAPESTRY_NPM).trim()}`);
const { Verifier } = /** @type {typeof import("../npm/index.js")} */ (await import(pathToFileURL(join(platform, "entry.js")).href));

const environment = { TAPESTRY_NETWORK: await stage.devnet(), TAPESTRY_PASSPHRASE: "a long walk home" };
const network = readFileSync(environment.TAPESTRY_NETWORK, "utf8");
const subject = (/** @type {string[]} */ ...args) => stage.command("subject", args, environment);
writeFileSync(join(stage.folder, "posts.jsonl"), account().map((post) => JSON.stringify(post)).join("\n"));
await subject("init");
await subject("commit", join(stage.folder, "posts.jsonl"));
const standing = (await subject("publish", CAMPAIGN, "--yes")).link;

test("it asks, and after a restart checks the answer", async () => {
  const first = await Verifier.create({ network });
  const { link, request } = await first.ask({ note: "For your seller's badge", kinds: ["replies"] });
  assert.deepEqual(await first.answers(link), []);
  const path = join(stage.folder, "grant");
  const { id } = await subject("grant", link, "--yes", "-o", path);

  const verifier = await Verifier.create({ network: JSON.parse(network), key: first.key });
  const [outcome] = await verifier.answers(link);
  assert.ok(outcome.status === "verified" && outcome.html.startsWith("<!DOCTYPE html>"));
  assert.equal(outcome.report.disclosed, (OWN + STOLEN) / 5);

  const grant = readFileSync(path, "utf8");
  const status = async (/** @type {string} */ text, expecting = { request }) => (await verifier.verify(text, expecting)).status;
  assert.equal(await status(grant), "verified");
  assert.equal(await status(grant.slice(0, 500)), "damaged");
  assert.equal(await status(grant, { request: (await verifier.ask()).request }), "rejected");
  assert.equal((await (await Verifier.create({ network })).verify(grant)).status, "rejected");
  await assert.rejects(status(standing), /no answer to a request/);
  await subject("grants", "--withdraw", id);
  assert.equal(await status(grant), "withdrawn");
});

test("it tells a standing link from its copy, and as the command line does", async () => {
  const verifier = await Verifier.create({ network });
  const outcome = await verifier.verify(standing, { page: CAMPAIGN });
  assert.ok(outcome.status === "verified" && outcome.page === CAMPAIGN);
  const native = await stage.command("visitor", ["verify", standing], environment);
  for (const fact of ["subject", "headline", "disclosed", "unusual", "witnessed_late"]) assert.deepEqual(outcome.report[fact], native[fact] ?? "absent", fact);
  assert.equal((await verifier.verify(standing, { page: "https://example.org/campaigns/boat" })).status, "rejected");
});

test("it throws at a mistake, and when no node answers", async () => {
  await assert.rejects(Verifier.create({ network: "{}" }), /not a network file/);
  await assert.rejects(Verifier.create({ network, key: "?" }), /not the key of a verifier/);
  const offline = await Verifier.create({ network, fetch: () => Promise.reject(new Error()) });
  await assert.rejects(offline.verify(standing), /no node could answer/);
  await assert.rejects(offline.ask({ since: "last week" }));
});

test("its types admit right use, and refuse wrong", () => {
  const source = `import { Verifier } from "tapestry-verifier";
    const outcome = await (await Verifier.create({ network: "" })).verify("");
    export const count: number = outcome.status === "verified" ? outcome.report.disclosed : 0;
    // @ts-expect-error
    outcome.report;`;
  writeFileSync(join(platform, "use.ts"), source);
  run(fileURLToPath(new URL("../node_modules/.bin/tsc", import.meta.url)), "--strict", "--noEmit", "--module", "nodenext", "use.ts");
});

test("Node reaches a node that has TLS", async () => {
  const secured = new Stage();
  after(() => secured.close());
  const { network, url, dir } = await secured.devnetWithTls();
  secured.node(dir);
  const script = `import { Verifier } from "tapestry-verifier";
    const verifier = await Verifier.create({ network: process.argv[1], site: "${url}/" });
    const ask = (tries) => verifier.ask().catch((error) => tries ? new Promise((later) => setTimeout(later, 100)).then(() => ask(tries - 1)) : Promise.reject(error));
    console.log((await ask(1000)).link);`;
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: join(dir, "tls.crt") };
  assert.match(execFileSync("node", ["--input-type=module", "-e", script, network], { cwd: platform, env, encoding: "utf8" }), /^https:.*#t1/);
});

test("it runs in a browser", async () => {
  const folder = "/node_modules/tapestry-verifier";
  const { imports } = JSON.parse(readFileSync(join(platform, folder, "package.json"), "utf8"));
  const map = { imports: { "#module": `${folder}/${imports["#module"].default}` } };
  writeFileSync(join(platform, "index.html"), `<link rel=icon href=data:,><script type=importmap>${JSON.stringify(map)}</script>`);
  const { origin } = await stage.host(platform);
  const page = await (await stage.phone([origin, ...JSON.parse(network).nodes]))(origin);
  const verify = async (/** @type {string[]} */ [entry, network, link]) => (await (await import(entry)).Verifier.create({ network })).verify(link);
  const outcome = await page.evaluate(verify, [`${folder}/index.js`, network, standing]);
  assert.equal(outcome.report.disclosed, OWN + STOLEN);
  assert.deepEqual(stage.mishaps, []);
});
