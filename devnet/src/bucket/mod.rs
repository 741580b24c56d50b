//! An S3 server on loopback with one bucket, which keeps versions and fails to order.
//!
//! It has the five calls that a node makes. It checks that they are signed, and not the signature.

mod objects;
mod routes;
mod tls;

use std::{
    collections::HashSet,
    fs,
    net::SocketAddr,
    os::unix::fs::PermissionsExt,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use anyhow::Result;
use axum::{
    http::Method,
    serve::{Listener, ListenerExt},
};
use parking_lot::Mutex;
use tapestry_node::Folder;
use tokio::{net::TcpListener, sync::watch, task::JoinHandle};

use self::{objects::Objects, tls::TlsListener};

/// As many as S3 lists in one answer.
const PAGE_KEYS: usize = 1000;

/// What a [`Bucket`] does wrong.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BucketFault {
    /// Nothing.
    #[default]
    None,
    /// Refuses everything.
    Down,
    /// Answers nothing until the fault changes.
    Hangs,
    /// Says that it has stored what it has not.
    Forgets,
    /// Gives objects back with a bit flipped.
    Garbles,
    /// Says that it has no objects.
    Denies,
    /// Says that it has deleted what it has not.
    Hoards,
    /// Has no versions, nor the call that lists them.
    Unversioned,
}

/// The server. Dropping it stops it, and deletes its objects.
pub struct Bucket {
    endpoint: String,
    shared: Arc<Shared>,
    server: JoinHandle<()>,
}

struct Shared {
    objects: Objects,
    /// Each one's method and path.
    requests: Mutex<Vec<(Method, String)>>,
    fault: watch::Sender<BucketFault>,
    page_keys: AtomicUsize,
}

impl Bucket {
    /// Starts one on this runtime, with its objects among the system's temporary files.
    pub async fn start() -> Result<Self> {
        Self::start_in(&std::env::temp_dir()).await
    }

    /// Starts one on this runtime, with its objects in a new folder within `parent`.
    pub async fn start_in(parent: &Path) -> Result<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        Self::on(listener.tap_io(|socket| _ = socket.set_nodelay(true)), "http", parent)
    }

    /// Like [`Bucket::start`], over HTTPS. The certificates and their key are PEM, for 127.0.0.1.
    pub async fn start_with_tls(chain: &[u8], key: &[u8]) -> Result<Self> {
        let listener = TlsListener::new(TcpListener::bind("127.0.0.1:0").await?, chain, key)?;
        Self::on(listener, "https", &std::env::temp_dir())
    }

    fn on(listener: impl Listener<Addr = SocketAddr>, scheme: &str, parent: &Path) -> Result<Self> {
        let endpoint = format!("{scheme}://{}", listener.local_addr()?);
        let shared = Arc::new(Shared {
            objects: Objects::new(parent)?,
            requests: Mutex::default(),
            fault: watch::Sender::default(),
            page_keys: PAGE_KEYS.into(),
        });
        let routes = routes::of(shared.clone());
        let server = tokio::spawn(async { _ = axum::serve(listener, routes).await });
        Ok(Self { endpoint, shared, server })
    }

    /// The section of `node.toml` that points the node in `folder` here. More of `[archive]`'s
    /// settings can follow it. The file of the secret key that it names is written now.
    pub fn settings(&self, folder: &Folder) -> Result<String> {
        let key = folder.path().join("s3.key");
        fs::write(&key, "secret\n")?;
        fs::set_permissions(&key, fs::Permissions::from_mode(0o600))?;
        Ok(format!(
            "[archive]\nendpoint = '{}'\nbucket = 'bucket'\nprefix = 'ours'\n\
             access_key_id = 'member'\nsecret_key_file = 's3.key'\n",
            self.endpoint
        ))
    }

    /// Has the node in `folder`, from its next start, move its history here as soon as it can.
    pub fn serve(&self, folder: &Folder) -> Result<()> {
        let section = self.settings(folder)? + "every_seconds = 1\nkeep_seconds = 0";
        Ok(folder.extend_config(&section)?)
    }

    /// Has it fail in this way from now on.
    pub fn set(&self, fault: BucketFault) {
        self.shared.fault.send_replace(fault);
    }

    /// Has it list no more than this many keys in one answer.
    pub fn set_page_keys(&self, keys: usize) {
        self.shared.page_keys.store(keys.max(1), Ordering::Relaxed);
    }

    /// How many of `needles` lie in any version of any object whose key has `part` in it.
    pub fn holds(&self, part: &str, needles: &[[u8; 16]]) -> Result<usize> {
        let mut unseen: HashSet<_> = needles.iter().map(|it| &it[..]).collect();
        self.shared.objects.scan(part, |bytes| {
            bytes.windows(16).for_each(|window| _ = unseen.remove(window));
        })?;
        Ok(needles.len() - unseen.len())
    }

    /// Gives every object whose key has `part` in it a second version, as a replication would.
    pub fn copy(&self, part: &str) -> Result<()> {
        Ok(self.shared.objects.copy(part)?)
    }

    /// Loses every object whose key has `part` in it.
    pub fn lose(&self, part: &str) -> Result<()> {
        Ok(self.shared.objects.lose(part)?)
    }

    /// How many requests of this method have come for keys with `part` in them. A listing is a
    /// `GET` with no key.
    pub fn requests(&self, method: &str, part: &str) -> usize {
        let requests = self.shared.requests.lock();
        requests.iter().filter(|(made, path)| made == method && path.contains(part)).count()
    }

    /// The size of every version of every object whose key has `part` in it.
    pub fn bytes(&self, part: &str) -> u64 {
        self.shared.objects.bytes(part)
    }
}

impl Drop for Bucket {
    fn drop(&mut self) {
        self.server.abort();
    }
}
