// One gRPC-Web call, for the site and the npm package. The other side is src/app/browser/transport.rs.

/** A node may take long over a call. It is given up on once it fails to answer a trivial one too. */
const SILENCE_MS = 8000;
const LONGEST_MS = 70_000;
const TRIVIAL = "/tapestry.v1.MailboxService/GetSite";
const EMPTY_MESSAGE = new Uint8Array(5);
const UNREACHED = "it could not be reached; check that you are online";

/**
 * @param {typeof fetch} send
 * @param {string} node
 * @param {string} path
 * @param {string[]} headers Names and values by turns.
 * @param {Uint8Array<ArrayBuffer>} body
 */
export async function call(send, node, path, headers, body) {
  const ending = new AbortController();
  const end = () => ending.abort();
  const probe = () => post(send, node + TRIVIAL, [], EMPTY_MESSAGE, AbortSignal.timeout(SILENCE_MS)).catch(end);
  const timers = [setTimeout(probe, SILENCE_MS), setTimeout(end, LONGEST_MS)];
  const response = await post(send, node + path, headers, body, ending.signal).finally(() => timers.forEach(clearTimeout));
  if (!response.ok) throw new Error(`it does not serve browsers (HTTP ${response.status})`);
  const reader = response.body?.getReader();
  return {
    /** @param {string} name */
    header: (name) => response.headers.get(name) ?? undefined,
    next: async () => (await reader?.read().catch(unreached))?.value,
    // One that has merely ended is left to close, so that its connection can be used again.
    cancel() {
      const timer = setTimeout(end, SILENCE_MS);
      reader?.read().then(({ done }) => done || end(), end).finally(() => clearTimeout(timer));
    },
  };
}

/**
 * @param {typeof fetch} send
 * @param {string} url
 * @param {string[]} extra
 * @param {Uint8Array<ArrayBuffer>} body
 * @param {AbortSignal} signal
 */
function post(send, url, extra, body, signal) {
  const headers = new Headers({ "content-type": "application/grpc-web+proto", "x-grpc-web": "1" });
  for (let at = 0; at < extra.length; at += 2) headers.set(extra[at], extra[at + 1]);
  return send(url, { method: "POST", headers, body, signal, credentials: "omit", redirect: "error" }).catch(unreached);
}

/** @returns {never} */
function unreached() {
  throw new Error(UNREACHED);
}
