// Bundlers know this form, and copy the file.

export function wasm() {
  return fetch(new URL("./verifier.wasm", import.meta.url));
}
