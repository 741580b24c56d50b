//! An S3 server on loopback with one bucket, which keeps versions and fails to order.
//!
//! It has the five calls that a node makes. It checks that they are signed, and not the signature.

use std::{
    collections::{BTreeMap, HashMap},
    fs,
    net::SocketAddr,
    os::unix::fs::PermissionsExt,
    sync::{Arc, Mutex},
};

use axum::{
    Router,
    body::Bytes,
    extract::{DefaultBodyLimit, Query, State},
    http::{HeaderMap, Method, StatusCode, Uri},
    response::{IntoResponse, Response},
};
use tapestry_devnet::NodeProcess;
use tokio::{net::TcpListener, sync::watch, task::JoinHandle};

/// Few, so that listings take several pages.
const PAGE_KEYS: usize = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Fault {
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

#[derive(Default)]
struct Contents {
    /// By key and version, oldest first. A plain deletion only adds a marker, which has no bytes.
    versions: Versions,
    requests: Vec<(Method, String)>,
}

#[derive(Clone, Default)]
struct Shared {
    contents: Arc<Mutex<Contents>>,
    fault: watch::Sender<Fault>,
}

pub(crate) struct Bucket {
    address: SocketAddr,
    shared: Shared,
    server: JoinHandle<()>,
}

impl Bucket {
    pub(crate) async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (address, shared) = (listener.local_addr().unwrap(), Shared::default());
        let routes = Router::new().fallback(answer).layer(DefaultBodyLimit::disable());
        let routes = routes.with_state(shared.clone());
        let server = tokio::spawn(async { axum::serve(listener, routes).await.unwrap() });
        Self { address, shared, server }
    }

    /// Has a node move its history here as soon as it can.
    pub(crate) fn serve(&self, node: &NodeProcess) {
        self.serve_folder(node.folder());
    }

    pub(crate) fn serve_folder(&self, folder: &tapestry_node::Folder) {
        let key = folder.path().join("s3.key");
        fs::write(&key, "secret\n").unwrap();
        fs::set_permissions(&key, fs::Permissions::from_mode(0o600)).unwrap();
        let section = format!(
            "[archive]\nendpoint = 'http://{}'\nbucket = 'bucket'\nprefix = 'ours'\n\
             access_key_id = 'member'\nsecret_key_file = 's3.key'\n\
             every_seconds = 1\nkeep_seconds = 0",
            self.address
        );
        folder.extend_config(&section).unwrap();
    }

    pub(crate) fn set(&self, fault: Fault) {
        self.shared.fault.send_replace(fault);
    }

    /// How many of `needles` lie in any version of any object whose key has `part` in it.
    pub(crate) fn holds(&self, part: &str, needles: &[[u8; 16]]) -> usize {
        let contents = self.shared.contents.lock().unwrap();
        let objects = contents.versions.iter().filter(|((key, _), _)| key.contains(part));
        let mut unseen: std::collections::HashSet<_> = needles.iter().map(|it| &it[..]).collect();
        for bytes in objects.filter_map(|(_, bytes)| bytes.as_ref()) {
            bytes.windows(16).for_each(|window| _ = unseen.remove(window));
        }
        needles.len() - unseen.len()
    }

    /// Gives every pack a second version, as a replication or a repeated upload would.
    pub(crate) fn copy_packs(&self) {
        let mut contents = self.shared.contents.lock().unwrap();
        for ((key, version), bytes) in contents.versions.clone() {
            if key.contains("/records/") {
                contents.versions.insert((key, version + 1_000_000), bytes);
            }
        }
    }

    /// Loses every object whose key has `part` in it.
    pub(crate) fn lose(&self, part: &str) {
        self.shared.contents.lock().unwrap().versions.retain(|(key, _), _| !key.contains(part));
    }

    /// How many requests of this method have come for keys with `part` in them.
    pub(crate) fn requests(&self, method: &str, part: &str) -> usize {
        let contents = self.shared.contents.lock().unwrap();
        contents.requests.iter().filter(|it| it.0 == method && it.1.contains(part)).count()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.shared.contents.lock().unwrap().versions.values().flatten().map(Bytes::len).sum()
    }
}

impl Drop for Bucket {
    fn drop(&mut self) {
        self.server.abort();
    }
}

async fn answer(
    State(shared): State<Shared>,
    Query(query): Query<HashMap<String, String>>,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> Response {
    let key = uri.path().strip_prefix("/bucket").unwrap().trim_start_matches('/').to_owned();
    let version = {
        let mut contents = shared.contents.lock().unwrap();
        contents.requests.push((method.clone(), uri.path().into()));
        contents.requests.len()
    };
    let fault = *shared.fault.subscribe().wait_for(|fault| *fault != Fault::Hangs).await.unwrap();
    let signature = headers.get("authorization").and_then(|it| it.to_str().ok());
    if !signature.is_some_and(|it| it.starts_with("AWS4-HMAC-SHA256 Credential=member/")) {
        return StatusCode::FORBIDDEN.into_response();
    }
    let versions = &mut shared.contents.lock().unwrap().versions;
    match (method.as_str(), fault) {
        (_, Fault::Down) => StatusCode::SERVICE_UNAVAILABLE.into_response(),
        (_, Fault::Unversioned) if query.contains_key("versions") => {
            StatusCode::NOT_IMPLEMENTED.into_response()
        }
        ("GET", Fault::Denies) if key.is_empty() => list(&BTreeMap::new(), &query).into_response(),
        ("GET", _) if key.is_empty() => list(versions, &query).into_response(),
        ("GET", _) => match latest(versions, &key).filter(|_| fault != Fault::Denies) {
            Some(bytes) => {
                let mut bytes = bytes.to_vec();
                *bytes.last_mut().unwrap() ^= u8::from(fault == Fault::Garbles);
                bytes.into_response()
            }
            None => StatusCode::NOT_FOUND.into_response(),
        },
        ("PUT", _) => {
            if fault != Fault::Forgets {
                versions.insert((key, version), Some(body));
            }
            [("etag", "\"etag\"")].into_response()
        }
        ("DELETE", _) => {
            match (fault, query.get("versionId")) {
                (Fault::Hoards, _) => {}
                (Fault::Unversioned, _) => versions.retain(|(other, _), _| *other != key),
                (_, Some(id)) => _ = versions.remove(&(key, id.parse().unwrap())),
                (_, None) => _ = versions.insert((key, version), None),
            }
            StatusCode::NO_CONTENT.into_response()
        }
        _ => StatusCode::METHOD_NOT_ALLOWED.into_response(),
    }
}

type Versions = BTreeMap<(String, usize), Option<Bytes>>;

fn latest<'a>(versions: &'a Versions, key: &str) -> Option<&'a Bytes> {
    versions.range((key.into(), 0)..=(key.into(), usize::MAX)).next_back()?.1.as_ref()
}

/// ListObjectVersions, or ListObjectsV2.
fn list(versions: &Versions, query: &HashMap<String, String>) -> String {
    let (prefix, with_versions) = (&query["prefix"], query.contains_key("versions"));
    let from = match (query.get("key-marker"), query.get("continuation-token")) {
        (Some(key), _) => (key.clone(), query["version-id-marker"].parse::<usize>().unwrap() + 1),
        (_, Some(key)) => (key.clone(), usize::MAX),
        _ => (prefix.clone(), 0),
    };
    let found = versions.range(from..).take_while(|((key, _), _)| key.starts_with(prefix));
    let found = found.filter(|((key, _), _)| with_versions || latest(versions, key).is_some());
    let page: Vec<_> = found.take(PAGE_KEYS).collect();
    let mut xml = String::new();
    for ((key, id), bytes) in &page {
        let tag = match (with_versions, bytes) {
            (false, _) => "Contents",
            (true, Some(_)) => "Version",
            (true, None) => "DeleteMarker",
        };
        xml += &format!(
            "<{tag}><Key>{key}</Key><VersionId>{id}</VersionId><Size>{}</Size>\
             <LastModified>2024-01-01T00:00:00.000Z</LastModified></{tag}>",
            bytes.as_ref().map_or(0, Bytes::len)
        );
    }
    if let Some(((key, id), _)) = page.get(PAGE_KEYS - 1) {
        xml += &format!(
            "<IsTruncated>true</IsTruncated><NextContinuationToken>{key}</NextContinuationToken>\
             <NextKeyMarker>{key}</NextKeyMarker><NextVersionIdMarker>{id}</NextVersionIdMarker>"
        );
    }
    let root = if with_versions { "ListVersionsResult" } else { "ListBucketResult" };
    format!("<{root} xmlns=\"http://s3.amazonaws.com/doc/2006-03-01/\">{xml}</{root}>")
}
