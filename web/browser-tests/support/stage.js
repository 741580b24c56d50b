// Real processes and a real browser, which all end with the test file that made them.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import { chromium } from "playwright-core";
import { chromiumPath, tapestryPath } from "./programs.js";

/** Only a failure waits this long, so it can be generous to a busy machine. */
const PATIENCE_MS = 120_000;

/** @typedef {Record<string, string>} Environment */

export class Stage {
  folder = mkdtempSync(join(tmpdir(), "tapestry-browser-"));
  /** Script errors, breaches of the content security policy, and requests to other hosts. @type {string[]} */
  mishaps = [];
  /** @type {(() => Promise<unknown>)[]} */
  #endings = [];
  /** @type {import("playwright-core").Browser | undefined} */
  #browser;

  /** Starts a network of one node, and gives its network file. @param {string[]} flags */
  async devnet(flags = []) {
    const { ready } = await this.#start(["devnet", "up", "--nodes", "1", "--dir", join(this.folder, "devnet"), ...flags], {});
    return /** @type {string} */ (ready.network);
  }

  /** Founds a network of one node, and leaves it for {@link node} to run. */
  async devnetThatIsStopped() {
    const { ready, stop } = await this.#start(["devnet", "up", "--nodes", "1", "--dir", join(this.folder, "devnet")], {});
    await stop();
    return /** @type {{network: string, nodes: [{dir: string, grpc: string}]}} */ (ready);
  }

  /** @param {string} dir */
  node(dir) {
    const child = spawn(tapestryPath(), ["node", "run", "--stop-with-stdin", "--dir", dir], { stdio: ["pipe", "ignore", "ignore"] });
    const exit = once(child, "exit");
    this.#endings.push(() => (child.stdin.end(), exit));
  }

  /**
   * Starts the app with a wallet's folder and a temporary folder of its own.
   * @param {string} person
   * @param {Environment} environment
   */
  async app(person, environment = {}, flags = ["--no-open"]) {
    const temporary = join(this.folder, `${person}-tmp`);
    mkdirSync(temporary);
    const own = { ...this.#home(person), TMPDIR: temporary, ...environment };
    const { ready, stop } = await this.#start(["ui", ...flags], own);
    return { url: /** @type {string} */ (ready.url), temporary, stop };
  }

  /**
   * Runs a command to its end, and gives its JSON.
   * @param {string} person
   * @param {string[]} args
   * @param {Environment} environment
   */
  async command(person, args, environment) {
    const env = { ...this.#home(person), ...environment };
    return JSON.parse((await promisify(execFile)(tapestryPath(), ["--json", ...args], { env })).stdout);
  }

  /** @param {string} url */
  async open(url) {
    this.#browser ??= await chromium.launch({ executablePath: chromiumPath(), timeout: PATIENCE_MS });
    const page = await this.#browser.newPage();
    page.setDefaultTimeout(PATIENCE_MS);
    page.on("pageerror", (error) => this.mishaps.push(error.message));
    page.on("console", (message) => message.type() === "error" && this.mishaps.push(message.text()));
    page.on("request", (request) => {
      if (new URL(request.url()).origin !== new URL(url).origin) this.mishaps.push(request.url());
    });
    await page.goto(url);
    return page;
  }

  async close() {
    await this.#browser?.close();
    await Promise.all(this.#endings.map((end) => end()));
    rmSync(this.folder, { recursive: true });
  }

  /** @param {string} person */
  #home(person) {
    return { TAPESTRY_HOME: join(this.folder, person) };
  }

  /**
   * @param {string[]} args
   * @param {Environment} env
   */
  async #start(args, env) {
    const child = spawn(tapestryPath(), ["--json", ...args], { env, stdio: ["ignore", "pipe", "inherit"] });
    const exit = once(child, "exit");
    const stop = async () => {
      child.kill();
      return (await exit)[0];
    };
    this.#endings.push(stop);
    for await (const line of createInterface(child.stdout)) return { ready: JSON.parse(line), stop };
    throw new Error(`tapestry ${args.join(" ")} ended before it was ready`);
  }
}
