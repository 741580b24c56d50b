//! The app's host in a browser: a worker, with the site's storage and gRPC-Web.
//!
//! It is public for the programs in `modules/`, and promises nothing.

mod bridge;
mod transport;
mod upload;

use std::path::Path;
use std::sync::Arc;

use futures::future::LocalBoxFuture;
use maud::{Markup, html};
use send_wrapper::SendWrapper;
use tapestry_client::{Client, Encoder, Home, NetworkFile, Wallet};
use tapestry_guard::Memory;
use wasm_bindgen::{JsError, JsValue};

pub use self::bridge::{Bridge, HeldFile};
pub(super) use self::upload::Upload;
use super::form::Form;
use super::job::{Job, Reply, Task, Watcher};
use super::parts::opening;
use super::problem::Outcome;
use super::session::Session;
use super::{App, pages};

pub(super) const HERE: &str = "this device";
pub(super) const HAS_VAULT: bool = false;

/// The app, running in a worker.
pub struct Worker(Arc<App>);

/// The tasks that [read people's text](pages::read). Only a module that names [`Reading::INCLUDED`]
/// has their code linked in.
#[derive(Clone, Copy)]
pub struct Reading(Option<Perform>);

type Perform = for<'a> fn(&'a Job, &'a Task, Form) -> LocalBoxFuture<'a, Outcome<Reply>>;

pub(super) struct Host {
    bridge: SendWrapper<Bridge>,
    reading: Reading,
}

/// A browser has none, so the guard remembers nothing there.
pub(super) enum Vault {}

impl Reading {
    pub const INCLUDED: Self = Self(Some(|job, task, form| Box::pin(pages::read(job, task, form))));
    pub const LEFT_OUT: Self = Self(None);
}

/// A client of the `network` file's nodes, and a home, both over the `bridge`.
pub fn connect(bridge: &Bridge, network: &str) -> Result<(Client, Home), JsError> {
    let file = NetworkFile::decode(network.as_bytes(), Path::new("network.json"))?;
    let nodes = file.nodes.iter().map(|url| (url.clone(), transport::connection(bridge, url)));
    Ok((Client::over(&file.network, nodes)?, Home::over("this browser", bridge.store())))
}

impl Worker {
    /// Links lead to `site`. A `phrase` is that of the wallet which another module had open.
    pub fn new(
        bridge: Bridge,
        network: &str,
        site: &str,
        reading: Reading,
        phrase: Option<String>,
    ) -> Result<Self, JsError> {
        let (client, home) = connect(&bridge, network)?;
        let wallet = phrase.map(|phrase| Wallet::from_phrase(&phrase)).transpose()?;
        Ok(Self(Arc::new(App {
            home,
            client: Some(client.with_site(site)).into(),
            session: Session { wallet, ..Session::default() }.into(),
            host: Host { bridge: SendWrapper::new(bridge), reading },
        })))
    }

    /// Runs the job at `path`, whose `fields` are JSON, and calls `tell` with each of its events.
    pub async fn run(
        &self,
        path: &str,
        fields: &str,
        file: Option<HeldFile>,
        tell: js_sys::Function,
    ) -> Result<(), JsError> {
        let task = match path.split_once('/') {
            Some(("view", name)) => Task::View(name.into()),
            Some(("do", name)) => Task::Act(name.into()),
            _ => return Err(JsError::new("there is no such page")),
        };
        let form = Form::new(serde_json::from_str(fields)?, file.map(Upload::new));
        let tell = SendWrapper::new(tell);
        let watcher = Watcher::new(move |event| drop(tell.call1(&JsValue::NULL, &event.into())));
        Job::run(self.0.clone(), task, form, watcher).await;
        Ok(())
    }

    /// Locks the wallet here, and gives its phrase for the module that takes over.
    pub fn hand_over(&self) -> Option<String> {
        self.0.session.lock().wallet.take().map(|wallet| wallet.phrase().to_string())
    }
}

/// The tasks that are not every host's.
pub(super) async fn perform(job: &Job, task: &Task, form: Form) -> Outcome<Reply> {
    match job.app.host.reading.0 {
        Some(read) => read(job, task, form).await,
        None => Ok(Reply::Defer),
    }
}

pub(super) async fn encoder(job: &Job) -> Outcome<Encoder> {
    job.watcher.doing("Fetching the model that reads your style (7 MB)");
    let model = job.app.host.bridge.model().await.map_err(|why| bridge::message(&why))?;
    Ok(Encoder::parse(&js_sys::Uint8Array::new(&model).to_vec()).map_err(|why| why.to_string())?)
}

pub(super) fn vault(_: &Job) -> Outcome<Option<Vault>> {
    Ok(None)
}

impl Vault {
    pub(super) fn load(&self) -> Outcome<Memory> {
        match *self {}
    }

    pub(super) fn save(&mut self, _: &mut Memory) -> Outcome<()> {
        match *self {}
    }
}

pub(super) fn ask_for_network(_: &Job) -> Markup {
    opening("This site has no network", "Its operator must write it again, with a network file.")
}

pub(super) fn network_controls(_: &Job) -> Markup {
    html! {
        section {
            h2 { "This site" }
            p.aside { "It checks every proof against the genesis above, which is a part of it. To use another network, go to a site of that one." }
            p.aside.after { "An audit replays the whole chain, and needs a computer: " code { "tapestry audit" } "." }
        }
    }
}
