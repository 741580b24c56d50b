// Real processes and a real browser, which all end with the test file that made them.

import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { createInterface } from "node:readline";
import { promisify } from "node:util";
import { chromium } from "playwright-core";
import { chromiumPath, tapestryPath } from "./programs.js";

/** Only a failure waits this long, so it can be generous to a busy machine. */
const PATIENCE_MS = 120_000;

/** @type {Record<string, string>} */
const MEDIA_TYPES = { ".css": "text/css", ".html": "text/html", ".js": "text/javascript", ".svg": "image/svg+xml", ".wasm": "application/wasm" };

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
    return (await this.consortium(1, flags)).network;
  }

  /** Starts a network of several nodes. @param {number} count @param {string[]} flags */
  async consortium(count, flags = []) {
    const { ready } = await this.#start(["devnet", "up", "--nodes", String(count), "--dir", join(this.folder, "devnet"), ...flags], {});
    return /** @type {{network: string, nodes: {grpc: string, site: string, pid: number}[]}} */ (ready);
  }

  /** Serves on loopback, and gives the origin. @param {import("node:http").RequestListener} answer */
  async serve(answer) {
    const server = createServer(answer).listen(0, "127.0.0.1");
    this.#endings.push(async () => server.close().closeAllConnections());
    await once(server, "listening");
    return `http://127.0.0.1:${/** @type {import("node:net").AddressInfo} */ (server.address()).port}`;
  }

  /** Serves a folder as the plainest of hosts would, and notes the size of each file sent. @param {string} folder */
  async host(folder) {
    /** @type {[string, number][]} */
    const sent = [];
    const origin = await this.serve((request, response) => {
      const path = new URL(request.url ?? "", "http://host").pathname.replace(/\/$/, "/index.html");
      if (!existsSync(join(folder, path))) return void response.writeHead(404).end();
      const content = readFileSync(join(folder, path));
      sent.push([path, content.length]);
      response.writeHead(200, { "content-type": MEDIA_TYPES[extname(path)] ?? "application/octet-stream" }).end(content);
    });
    return { origin, sent };
  }

  /** A phone of its own, whose tabs share their storage. It may talk to the `origins` alone. @param {string[]} origins */
  async phone(origins) {
    const context = await (await this.#launched()).newContext({ viewport: { width: 360, height: 720 }, hasTouch: true, isMobile: true });
    context.setDefaultTimeout(PATIENCE_MS);
    context.on("weberror", (error) => this.mishaps.push(error.error().message));
    context.on("console", (message) => {
      // A node that is down is no fault of the page's.
      if (message.type() === "error" && !message.text().includes("net::ERR_")) this.mishaps.push(message.text());
    });
    context.on("request", (request) => origins.includes(new URL(request.url()).origin) || this.mishaps.push(request.url()));
    return async (/** @type {string} */ url) => {
      const tab = await context.newPage();
      await tab.goto(url);
      return tab;
    };
  }

  /** Founds a network of one node that has a certificate of its own, and leaves it for {@link node} to run. */
  async devnetWithTls() {
    const { ready, stop } = await this.#start(["devnet", "up", "--nodes", "1", "--dir", join(this.folder, "devnet")], {});
    await stop();
    const { dir, grpc } = /** @type {{dir: string, grpc: string}} */ (ready.nodes[0]);
    const certificate =
      "req -x509 -newkey ed25519 -nodes -keyout tls.key -out tls.crt -subj /CN=localhost " +
      "-addext subjectAltName=DNS:localhost -addext basicConstraints=critical,CA:FALSE";
    execFileSync("openssl", certificate.split(" "), { cwd: dir, stdio: "ignore" });
    appendFileSync(join(dir, "node.toml"), '[tls]\ncertificate = "tls.crt"\nkey = "tls.key"\n');
    const url = grpc.replace("http://127.0.0.1", "https://localhost");
    return { network: readFileSync(ready.network, "utf8").replace(grpc, url), url, dir };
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
    const page = await (await this.#launched()).newPage();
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

  async #launched() {
    return (this.#browser ??= await chromium.launch({ executablePath: chromiumPath(), timeout: PATIENCE_MS }));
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
