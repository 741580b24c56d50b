// Node cannot fetch a file.

import { readFile } from "node:fs/promises";

export function wasm() {
  return readFile(new URL("verifier.wasm", import.meta.url));
}
