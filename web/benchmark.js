// Times a report of 2,000 generated posts in the site and in `tapestry verify`, by turns.
// usage: node benchmark.js OPTIMISED-BINARY, with TAPESTRY_BINARY set to any build that has the site

import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { file, follow, press } from "./browser-tests/support/person.js";
import { account } from "./browser-tests/support/posts.js";
import { Stage } from "./browser-tests/support/stage.js";

const POSTS = 2000;
const ROUNDS = 9;
const HOUR_MS = 3_600_000;

const stage = new Stage();
try {
  const { network, nodes } = await stage.consortium(1);
  const run = (/** @type {string} */ person, /** @type {string[]} */ ...args) =>
    stage.command(person, args, { TAPESTRY_NETWORK: network, TAPESTRY_PASSPHRASE: "a long walk home" });
  const path = (/** @type {string} */ name) => join(stage.folder, name);
  const texts = account().map((post) => post.text);
  const post = (/** @type {number} */ index) => ({ time: new Date(Date.now() - (POSTS - index) * 6 * HOUR_MS), text: `${texts[index % 180]} ${index}` });
  writeFileSync(path("posts.jsonl"), Array.from({ length: POSTS }, (_, index) => JSON.stringify(post(index))).join("\n"));
  await run("subject", "init");
  await run("subject", "commit", path("posts.jsonl"));

  const open = await stage.phone([nodes[0].grpc]);
  const page = await open(nodes[0].site);
  await press(page, "Ask");
  await page.getByText("Send a file or text instead").click();
  writeFileSync(path("site.request"), await page.getByLabel("The request as text").inputValue());
  await run("verifier", "request", "--link", "-o", path("native.request"));

  for (const [title, ...flags] of [["fetched from a node"], ["packed in the grant", "--offline"]]) {
    for (const name of ["site", "native"]) await run("subject", "grant", path(`${name}.request`), "-o", path(name), "--yes", ...flags);
    const [site, native, stalls] = /** @type {number[][]} */ ([[], [], []]);
    for (let round = 0; round < ROUNDS; round++) {
      await follow(page, "Verify");
      // A fresh worker each time, as a visitor has.
      await page.reload();
      await page.locator("h1").waitFor();
      const timing = await page.evaluateHandle(watchTheNextReport);
      await page.locator(".drop input").setInputFiles(file("grant.txt", readFileSync(path("site"), "utf8")));
      const { elapsed, longestStall } = await timing.evaluate(({ done }) => done);
      site.push(elapsed);
      stalls.push(longestStall);

      const started = performance.now();
      execFileSync(process.argv[2], ["--home", path("verifier"), "--network", network, "verify", path("native"), "-o", path("report.html")], { stdio: "ignore" });
      native.push(performance.now() - started);
    }
    console.log(
      `Records ${title}: site ${median(site).toFixed(0)} ms, native ${median(native).toFixed(0)} ms, ` +
        `${(median(site) / median(native)).toFixed(2)} times. The page's longest stall: ${Math.max(...stalls).toFixed(0)} ms.`,
    );
  }
} finally {
  await stage.close();
}

/** Runs in the page, from the choice of a file until its report is drawn. */
function watchTheNextReport() {
  /** @type {Promise<{elapsed: number, longestStall: number}>} */
  const done = new Promise((resolve) => {
    addEventListener("change", () => {
      const started = performance.now();
      let last = started;
      let longestStall = 0;
      const timer = setInterval(() => {
        longestStall = Math.max(longestStall, performance.now() - last);
        last = performance.now();
        if (!document.querySelector(".toolbar")) return;
        clearInterval(timer);
        resolve({ elapsed: last - started, longestStall });
      }, 5);
    }, { capture: true, once: true });
  });
  return { done };
}

/** @param {number[]} values */
function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}
