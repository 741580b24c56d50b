//! Bluesky's directory lends the day on which a `did:plc` was made. A post's date is its author's word.

use std::time::Duration;

use jiff::Timestamp;
use serde_json::Value;

use crate::{
    Refusal,
    fetch::{Host, UNEXPECTED, Visit, domain_of},
    hosts::Bluesky,
    pace::Rate,
    profile::{Profile, post, require_token, time_in},
};

/// What Bluesky's own servers allow an address.
const RATE: Rate = Rate { calls: 3000, period: Duration::from_secs(5 * 60) };
/// The latest thousand posts, in which to look for a change of writer.
const MAX_PAGES: usize = 10;
const PAGE: usize = 100;
const PLC_ID_CHARS: usize = 24;

/// What a DID says of itself.
struct Identity {
    created: Option<Timestamp>,
    handles: Vec<String>,
    server: String,
}

pub(crate) fn read(
    visit: Visit<'_>,
    services: &Bluesky,
    handle: &str,
    token: &str,
) -> Result<Profile, Refusal> {
    let resolver = visit.listed(&services.resolver, RATE);
    let resolved =
        resolver.get("/xrpc/com.atproto.identity.resolveHandle", &[("handle", handle)])?;
    let did = resolved.ok_or(Refusal::NoAccount)?["did"].as_str().ok_or(UNEXPECTED)?.to_owned();
    let identity = match did.strip_prefix("did:web:") {
        Some(domain) => from_web(&visit.stranger(domain, RATE)?)?,
        None => from_directory(&visit.listed(&services.directory, RATE), &did)?,
    };
    // Anybody can point a handle at a DID, or name any handle in one. Only both together count.
    if !identity.handles.iter().any(|known| known.eq_ignore_ascii_case(&format!("at://{handle}"))) {
        return Err(Refusal::NoAccount);
    }
    let server = match identity.server.trim_end_matches('/') {
        listed if listed == services.resolver => resolver,
        other => visit.stranger(&domain_of(other).unwrap_or_default(), RATE)?,
    };
    let own = [("repo", &*did), ("collection", "app.bsky.actor.profile"), ("rkey", "self")];
    let profile = server.get("/xrpc/com.atproto.repo.getRecord", &own)?.unwrap_or_default();
    require_token(token, [&profile["value"]["description"]])?;
    Ok(Profile {
        host: "bsky.app".into(),
        posts: server.in_turn(|| latest_posts(&server, &did))?,
        id: did,
        created: identity.created,
        counted_from: None,
    })
}

fn from_directory(directory: &Host<'_>, did: &str) -> Result<Identity, Refusal> {
    let is_id =
        |id: &str| id.len() == PLC_ID_CHARS && id.bytes().all(|it| it.is_ascii_alphanumeric());
    if !did.strip_prefix("did:plc:").is_some_and(is_id) {
        return Err(UNEXPECTED);
    }
    let log = directory.get(&format!("/{did}/log/audit"), &[])?.ok_or(Refusal::NoAccount)?;
    let log = log.as_array().ok_or(UNEXPECTED)?;
    let latest =
        &log.iter().rfind(|entry| entry["nullified"] != true).ok_or(UNEXPECTED)?["operation"];
    let (handles, server) = match latest["type"].as_str() {
        Some("plc_tombstone") => return Err(Refusal::NoAccount),
        // The first accounts' only operation may still be of the first layout.
        Some("create") => (
            vec![format!("at://{}", latest["handle"].as_str().ok_or(UNEXPECTED)?)],
            &latest["service"],
        ),
        _ => (texts(&latest["alsoKnownAs"]), &latest["services"]["atproto_pds"]["endpoint"]),
    };
    let created = Some(time_in(&log[0]["createdAt"]).ok_or(UNEXPECTED)?);
    Ok(Identity { created, handles, server: server.as_str().ok_or(UNEXPECTED)?.into() })
}

/// A `did:web` has no log, so it proves control alone.
fn from_web(site: &Host<'_>) -> Result<Identity, Refusal> {
    let document = site.get("/.well-known/did.json", &[])?.ok_or(Refusal::NoAccount)?;
    let mut services = document["service"].as_array().into_iter().flatten();
    let server =
        services.find(|it| it["id"].as_str().is_some_and(|id| id.ends_with("#atproto_pds")));
    let server = server.and_then(|server| server["serviceEndpoint"].as_str()).ok_or(UNEXPECTED)?;
    Ok(Identity { created: None, handles: texts(&document["alsoKnownAs"]), server: server.into() })
}

fn latest_posts(server: &Host<'_>, did: &str) -> Result<Vec<(Timestamp, String)>, Refusal> {
    let (limit, mut posts, mut cursor) = (PAGE.to_string(), Vec::new(), None::<String>);
    for _ in 0..MAX_PAGES {
        let mut query =
            vec![("repo", did), ("collection", "app.bsky.feed.post"), ("limit", &limit)];
        query.extend(cursor.as_deref().map(|cursor| ("cursor", cursor)));
        let page = server.get("/xrpc/com.atproto.repo.listRecords", &query)?.ok_or(UNEXPECTED)?;
        let records = page["records"].as_array().ok_or(UNEXPECTED)?;
        posts.extend(records.iter().take(PAGE).filter_map(|record| {
            Some(post(time_in(&record["value"]["createdAt"])?, record["value"]["text"].as_str()?))
        }));
        cursor = page["cursor"].as_str().map(String::from);
        if cursor.is_none() || records.is_empty() {
            break;
        }
    }
    Ok(posts)
}

fn texts(list: &Value) -> Vec<String> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str).map(String::from).collect()
}
