// What `scripts/bluesky` runs. It is CommonJS, since only `require` looks in NODE_PATH.

const { execFileSync, spawn } = require("node:child_process");
const { chownSync, mkdirSync, mkdtempSync, chmodSync, rmSync } = require("node:fs");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { parseArgs } = require("node:util");

const { keepToLoopback } = require("./loopback.cjs");

const { values: flags } = parseArgs({ options: { "no-feed": { type: "boolean" } } });
const folder = mkdtempSync(join(tmpdir(), "tapestry-bluesky-"));
// The PDS keeps its data in the temporary folder, and leaves it there.
process.env.TMPDIR = folder;
process.on("exit", () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit());
process.stdin.on("end", () => process.exit()).resume();

keepToLoopback();
const { TestBsky, TestBsync, TestPds, TestPlc, mockNetworkUtilities } = require("@atproto/dev-env");
const getPort = require("get-port");

serve().then((urls) => console.log(JSON.stringify(urls)));

/** @returns {Promise<{plc: string, pds: string, feed?: string}>} */
async function serve() {
  const plc = await TestPlc.create({});
  const port = await getPort();
  const feed = flags["no-feed"] ? undefined : await serveFeeds(plc.url, port);
  // Without the feed service, the PDS would send what it cannot answer to a made-up public name.
  const appView = { bskyAppViewUrl: feed?.url, bskyAppViewDid: feed?.serverDid };
  const pds = await TestPds.create({ port, didPlcUrl: plc.url, ...appView });
  // Has handles under .test looked up at the PDS, not in DNS.
  mockNetworkUtilities(pds, feed);
  return { plc: plc.url, pds: pds.url, feed: feed?.url };
}

/** The service that answers `app.bsky.*`, from what it hears of the PDS. @param {string} plcUrl @param {number} pdsPort */
async function serveFeeds(plcUrl, pdsPort) {
  const [database, key] = [await servePostgres(), "bsync-api-key"];
  const bsync = await TestBsync.create({ dbUrl: database, apiKeys: [key] });
  return TestBsky.create({
    plcUrl,
    pdsPort,
    repoProvider: `ws://localhost:${pdsPort}`,
    bsyncUrl: bsync.url,
    bsyncApiKey: key,
    dbPostgresUrl: database,
    dbPostgresSchema: "feeds",
  });
}

/** A throwaway database on a Unix socket. @returns {Promise<string>} Its URL. */
async function servePostgres() {
  const data = join(folder, "postgres");
  mkdirSync(data);
  // PostgreSQL refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: idOfNobody("-u"), gid: idOfNobody("-g") } : undefined;
  if (user) {
    chmodSync(folder, 0o711);
    chownSync(data, user.uid, user.gid);
  }
  const options = { ...user, cwd: data, env: { PATH: process.env.PATH, LC_ALL: "C" } };
  execFileSync("initdb", ["--pgdata=.", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-sync"], options);
  // The shell's input closes however this process ends, so the database cannot outlive it.
  const script = 'postgres -D . -k "$PWD" -h "" -F & read -r _; kill -QUIT $!; wait';
  const { stderr } = spawn("sh", ["-c", script], options);
  await new Promise((resolve, reject) => {
    let log = "";
    stderr.on("data", (/** @type {Buffer} */ chunk) => {
      log += chunk;
      if (log.includes("ready to accept connections")) resolve(undefined);
      else if (log.includes("FATAL")) reject(new Error(log));
    });
  });
  return `postgresql://postgres@localhost/postgres?host=${encodeURIComponent(data)}`;
}

/** @param {"-u" | "-g"} which */
function idOfNobody(which) {
  return Number(execFileSync("id", [which, "nobody"]));
}
