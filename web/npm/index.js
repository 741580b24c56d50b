// Wraps modules/verifier.rs. `scripts/build-site` puts the module, its glue and calls.js beside this.

import { wasm } from "#module";
import { call } from "./calls.js";
import initialise, { Verifier as Module } from "./verifier.js";

/** The home's file that holds the key. */
const ASKER = "asker";

/** @type {Promise<unknown> | undefined} */
let initialised;

export class Verifier {
  #module;
  #key;

  /** @param {import("./index.js").Options} options */
  static async create(options) {
    await (initialised ??= initialise({ module_or_path: wasm() }).catch((error) => ((initialised = undefined), Promise.reject(error))));
    return new Verifier(options);
  }

  /** @param {import("./index.js").Options} options */
  constructor({ network, key, site, fetch: send = fetch }) {
    const files = new Map(key === undefined ? [] : [[ASKER, decode(key)]]);
    const bridge = {
      read: (/** @type {string} */ name) => files.get(name),
      // Nothing else need be kept, and a server would gather it without end.
      write: (/** @type {string} */ name, /** @type {Uint8Array<ArrayBuffer>} */ bytes) => name === ASKER && files.set(name, bytes),
      remove: () => {},
      names: () => [...files.keys()],
      call: call.bind(null, send),
    };
    this.#module = new Module(bridge, typeof network === "string" ? network : JSON.stringify(network), site);
    this.#key = btoa(String.fromCharCode(...(files.get(ASKER) ?? [])));
  }

  get key() {
    return this.#key;
  }

  /** @param {import("./index.js").Asking} asking */
  async ask(asking = {}) {
    return JSON.parse(await this.#module.ask(JSON.stringify(asking)));
  }

  /** @param {string} link */
  async answers(link) {
    return JSON.parse(await this.#module.answers(String(link)));
  }

  /** @param {string} text @param {import("./index.js").Expecting} expecting */
  async verify(text, expecting = {}) {
    return JSON.parse(await this.#module.verify(String(text), JSON.stringify(expecting)));
  }
}

/** @param {string} key */
function decode(key) {
  try {
    return Uint8Array.from(atob(key), (character) => character.charCodeAt(0));
  } catch {
    throw new Error("`key` is not the key of a verifier");
  }
}
