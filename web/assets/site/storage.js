// The wallet's folder, in IndexedDB. Rust reads and writes without waiting, so this keeps a copy in
// memory, and says when the database has caught up.

const FILES = "files";
/** Its value changes with every write, so a tab can tell that its copy is still good. */
const STAMP = ".stamp";
const FAILED = "This browser could not store it. Make room, or leave private browsing, and try again.";

export class Storage {
  /** @type {Map<string, Uint8Array>} */
  #files = new Map();
  /** @type {unknown} */
  #stamp = null;
  #writes = 0;
  /** @type {Set<Promise<unknown>>} */
  #pending = new Set();
  #hasFailed = false;
  /** @type {IDBDatabase | undefined} */
  #database;
  #name;

  /** Two sites of one host may be of two networks. @param {string} site */
  constructor(site) {
    this.#name = `tapestry ${new URL(site).pathname}`;
  }

  /** @param {string} name */
  read = (name) => this.#files.get(name);

  names = () => [...this.#files.keys()];

  /**
   * @param {string} name
   * @param {Uint8Array} bytes
   * @param {boolean} isNew Fail rather than replace what another tab has just written.
   */
  write = (name, bytes, isNew) => {
    this.#files.set(name, bytes);
    this.#change((files) => (isNew ? files.add(bytes, name) : files.put(bytes, name)));
  };

  /** @param {string} name */
  remove = (name) => {
    this.#files.delete(name);
    this.#change((files) => files.delete(name));
  };

  /** Waits until every write so far is stored, and throws if one was not. */
  async settled() {
    await Promise.all(this.#pending);
    if (!this.#hasFailed) return;
    this.#hasFailed = false;
    throw new Error(FAILED);
  }

  /** Takes in what other tabs have written. */
  async refresh() {
    this.#database ??= await this.#open();
    const writes = this.#writes;
    const files = this.#database.transaction(FILES).objectStore(FILES);
    const stamp = await result(files.get(STAMP));
    if (stamp === this.#stamp) return;
    const [names, contents] = await Promise.all([result(files.getAllKeys()), result(files.getAll())]);
    // What was read lacks a write of ours.
    if (writes !== this.#writes) return;
    this.#files = new Map(names.map((name, index) => [String(name), contents[index]]));
    this.#stamp = stamp;
  }

  #open() {
    const request = indexedDB.open(this.#name, 1);
    request.onupgradeneeded = () => request.result.createObjectStore(FILES);
    return result(request);
  }

  /** @param {(files: IDBObjectStore) => void} change */
  #change(change) {
    this.#writes++;
    this.#stamp = null;
    const written = new Promise((resolve, reject) => {
      const transaction = /** @type {IDBDatabase} */ (this.#database).transaction(FILES, "readwrite", { durability: "strict" });
      transaction.oncomplete = resolve;
      transaction.onabort = reject;
      change(transaction.objectStore(FILES));
      transaction.objectStore(FILES).put(Math.random(), STAMP);
    });
    const ended = written.catch(() => (this.#hasFailed = true)).finally(() => this.#pending.delete(ended));
    this.#pending.add(ended);
  }
}

/**
 * @template T
 * @param {IDBRequest<T>} request
 * @returns {Promise<T>}
 */
function result(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(new Error(FAILED));
  });
}
