// Bluesky's servers listen on every interface, and some of their parts default to the public directory.
// They have no setting for either, so the rule is put beneath them.

const dns = require("node:dns");
const net = require("node:net");

const LOOPBACK = "127.0.0.1";

/** From now on this process listens on loopback alone, and connects to nothing else. */
exports.keepToLoopback = function () {
  const { listen } = net.Server.prototype;
  net.Server.prototype.listen = function (/** @type {any[]} */ ...args) {
    const port = typeof args[0] === "object" ? args[0].port : args[0];
    return listen.call(this, { port, host: LOOPBACK }, args.find((it) => typeof it === "function"));
  };

  const { connect } = net.Socket.prototype;
  net.Socket.prototype.connect = function (/** @type {any[]} */ ...args) {
    const [first, second] = args.flat();
    const host = typeof first === "object" ? first.host : second;
    if (typeof host !== "string" || [LOOPBACK, "localhost"].includes(host)) return connect.apply(this, args);
    process.nextTick(() => this.destroy(new Error(`${host} is not on loopback`)));
    return this;
  };

  dns.setDefaultResultOrder("ipv4first");
  // A handle is looked up in DNS, which takes no socket of the kind above.
  dns.promises.resolveTxt = async (/** @type {string} */ name) => {
    throw new Error(`${name} is not on loopback`);
  };
};
