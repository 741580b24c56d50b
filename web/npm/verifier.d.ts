// What wasm-bindgen makes of modules/verifier.rs, so that index.js can be checked before a build.

export default function initialise(options: { module_or_path: Promise<Response | Uint8Array> }): Promise<unknown>;

export class Verifier {
  constructor(bridge: object, network: string, site?: string);
  ask(asking: string): Promise<string>;
  answers(link: string): Promise<string>;
  verify(text: string, expecting: string): Promise<string>;
}
