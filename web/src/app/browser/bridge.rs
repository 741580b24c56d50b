//! What the script around a module does for it. The types are those of assets/site.

use std::io;
use std::panic::AssertUnwindSafe;

use send_wrapper::SendWrapper;
use tapestry_client::Store;
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
extern "C" {
    #[derive(Clone, Debug)]
    pub type Bridge;

    #[wasm_bindgen(method)]
    fn read(this: &Bridge, name: &str) -> Option<Vec<u8>>;
    #[wasm_bindgen(method)]
    fn write(this: &Bridge, name: &str, bytes: Vec<u8>, is_new: bool);
    #[wasm_bindgen(method)]
    fn remove(this: &Bridge, name: &str);
    #[wasm_bindgen(method)]
    fn names(this: &Bridge) -> Vec<String>;
    /// `headers` alternate names and values. It gives a [`Call`].
    #[wasm_bindgen(method, catch)]
    pub(super) async fn call(
        this: &Bridge,
        node: &str,
        path: &str,
        headers: Vec<String>,
        body: Vec<u8>,
    ) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method, catch)]
    pub(super) async fn model(this: &Bridge) -> Result<JsValue, JsValue>;

    /// A call whose answer has begun.
    pub(super) type Call;

    #[wasm_bindgen(method)]
    pub(super) fn header(this: &Call, name: &str) -> Option<String>;
    /// More of the body, or `undefined` at its end.
    #[wasm_bindgen(method, catch)]
    pub(super) async fn next(this: &Call) -> Result<JsValue, JsValue>;
    #[wasm_bindgen(method)]
    pub(super) fn cancel(this: &Call);

    /// A file that the user chose.
    pub type HeldFile;

    #[wasm_bindgen(method, getter)]
    pub(super) fn name(this: &HeldFile) -> String;
    #[wasm_bindgen(method, getter)]
    pub(super) fn size(this: &HeldFile) -> f64;
    #[wasm_bindgen(method, catch)]
    pub(super) fn slice(this: &HeldFile, start: f64, end: f64) -> Result<Vec<u8>, JsValue>;
}

/// The script holds a call or a reply back until what was written before it has been stored, and
/// fails it if that could not be. So nothing leaves on the strength of a write that was lost.
#[derive(Debug)]
struct Storage(AssertUnwindSafe<SendWrapper<Bridge>>);

impl Bridge {
    pub(super) fn store(&self) -> impl Store + use<> {
        Storage(AssertUnwindSafe(SendWrapper::new(self.clone())))
    }
}

impl Store for Storage {
    fn read(&self, name: &str) -> io::Result<Option<Vec<u8>>> {
        Ok(self.0.read(name))
    }

    fn write(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.0.write(name, bytes.into(), false);
        Ok(())
    }

    fn write_new(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        if self.0.read(name).is_some() {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        self.0.write(name, bytes.into(), true);
        Ok(())
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.0.remove(name);
        Ok(())
    }

    fn list(&self, folder: &str) -> io::Result<Vec<String>> {
        let within = |name: &String| Some(name.strip_prefix(folder)?.strip_prefix('/')?.to_owned());
        Ok(self.0.names().iter().filter_map(within).collect())
    }
}

/// The words of something that the script threw.
pub(super) fn message(thrown: &JsValue) -> String {
    thrown
        .dyn_ref::<js_sys::Error>()
        .map_or_else(|| "it failed".into(), |error| error.message().into())
}
