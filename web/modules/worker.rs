//! What both of the site's modules give assets/site/worker.js.

use tapestry_web::app::browser::{Bridge, HeldFile, Worker};
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
struct App(Worker);

#[wasm_bindgen]
#[expect(unreachable_pub, reason = "wasm-bindgen exports only what is public")]
impl App {
    #[wasm_bindgen(constructor)]
    pub fn new(
        bridge: Bridge,
        network: &str,
        site: &str,
        phrase: Option<String>,
    ) -> Result<Self, JsError> {
        Worker::new(bridge, network, site, crate::READING, phrase).map(Self)
    }

    pub async fn run(
        &self,
        path: &str,
        fields: &str,
        file: Option<HeldFile>,
        tell: js_sys::Function,
    ) -> Result<(), JsError> {
        self.0.run(path, fields, file, tell).await
    }

    #[wasm_bindgen(js_name = handOver)]
    pub fn hand_over(&self) -> Option<String> {
        self.0.hand_over()
    }
}
