//! Bluesky's own servers on loopback, run by `scripts/bluesky`. A test binary includes this by
//! `#[path]`. Every call blocks.
#![allow(dead_code, reason = "each test binary uses a part")]

use std::{
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
};

use serde_json::{Value, json};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../scripts/bluesky");
/// The most that `applyWrites` takes at once.
const MAX_WRITES: usize = 200;

/// The servers stop when this is dropped. Each URL is `http://localhost:PORT`, as in the accounts'
/// DID documents.
pub(crate) struct Bluesky {
    /// The directory of DIDs, which has `/DID` and `/DID/log/audit`.
    pub(crate) plc: String,
    /// The accounts' home, which answers `com.atproto.*`.
    pub(crate) pds: String,
    /// Answers `app.bsky.*`, a moment after the PDS has taken a change.
    pub(crate) feed: Option<String>,
    child: Child,
}

pub(crate) struct Account {
    pub(crate) handle: String,
    pub(crate) did: String,
    pds: String,
    token: String,
}

impl Bluesky {
    pub(crate) fn start() -> Self {
        Self::run(&[])
    }

    /// Starts sooner, and needs no PostgreSQL.
    pub(crate) fn without_feed() -> Self {
        Self::run(&["--no-feed"])
    }

    fn run(flags: &[&str]) -> Self {
        let mut command = Command::new(SCRIPT);
        command.args(flags).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let mut line = String::new();
        BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let urls: Value = serde_json::from_str(&line).expect("Bluesky's servers did not start");
        let url = |name: &str| urls[name].as_str().map(String::from);
        Self { plc: url("plc").unwrap(), pds: url("pds").unwrap(), feed: url("feed"), child }
    }

    /// A new account, with the handle `NAME.test`. The PDS keeps short and common names back.
    pub(crate) fn account(&self, name: &str) -> Account {
        let handle = format!("{name}.test");
        let form = json!({ "handle": handle, "email": format!("{name}@mail.test"), "password": "a test's own" });
        let made = call(&self.pds, "com.atproto.server.createAccount", None, &form);
        let field = |name: &str| made[name].as_str().unwrap().to_owned();
        Account { handle, did: field("did"), pds: self.pds.clone(), token: field("accessJwt") }
    }
}

impl Drop for Bluesky {
    fn drop(&mut self) {
        // Waiting closes its standard input first, which is what stops it.
        let _ = self.child.wait();
    }
}

impl Account {
    /// Replaces the profile with one that has this description.
    pub(crate) fn describe(&self, description: &str) {
        let collection = "app.bsky.actor.profile";
        let record = json!({ "$type": collection, "description": description });
        let input =
            json!({ "repo": self.did, "collection": collection, "rkey": "self", "record": record });
        self.call("com.atproto.repo.putRecord", &input);
    }

    /// Gives the post's `{"uri", "cid"}`. `time` is RFC 3339, and the PDS takes any.
    pub(crate) fn post(&self, text: &str, time: &str) -> Value {
        self.create("app.bsky.feed.post", [json!({ "text": text, "createdAt": time })]).remove(0)
    }

    /// Writes many records in few calls, and gives the `{"uri", "cid"}` of each.
    pub(crate) fn create(
        &self,
        collection: &str,
        records: impl IntoIterator<Item = Value>,
    ) -> Vec<Value> {
        let writes = Vec::from_iter(records.into_iter().map(|mut record| {
            record["$type"] = collection.into();
            json!({ "$type": "com.atproto.repo.applyWrites#create", "collection": collection, "value": record })
        }));
        let mut made = Vec::new();
        for writes in writes.chunks(MAX_WRITES) {
            let input = json!({ "repo": self.did, "writes": writes });
            let done = self.call("com.atproto.repo.applyWrites", &input);
            let results = done["results"].as_array().unwrap().iter();
            made.extend(results.map(|it| json!({ "uri": it["uri"], "cid": it["cid"] })));
        }
        made
    }

    /// Any procedure of the PDS, as this account.
    pub(crate) fn call(&self, method: &str, input: &Value) -> Value {
        call(&self.pds, method, Some(&self.token), input)
    }
}

/// The body of the answer to a GET, if it is a success.
pub(crate) fn get(url: &str) -> Option<Vec<u8>> {
    let mut answer = agent().get(url).call().unwrap();
    answer.status().is_success().then(|| answer.body_mut().read_to_vec().unwrap())
}

fn call(server: &str, method: &str, token: Option<&str>, input: &Value) -> Value {
    let mut request =
        agent().post(format!("{server}/xrpc/{method}")).content_type("application/json");
    if let Some(token) = token {
        request = request.header("authorization", format!("Bearer {token}"));
    }
    let mut answer = request.send(input.to_string()).unwrap();
    let body = answer.body_mut().read_to_string().unwrap();
    assert!(answer.status().is_success(), "{method}: {body}");
    serde_json::from_str(&body).unwrap_or_default()
}

fn agent() -> ureq::Agent {
    ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().new_agent()
}
