//! A listed Mastodon server lends the dates of its own accounts and their statuses. Any other proves
//! control alone, since whoever runs a server can write any date.

use std::time::Duration;

use jiff::Timestamp;
use serde_json::Value;
use tapestry_evidence::{
    account::{Month, Volume},
    calendar,
};

use crate::{
    Hosts, Refusal,
    fetch::{Host, UNEXPECTED, Visit, domain_of},
    pace::Rate,
    profile::{Profile, month_of, post, require_token, time_in},
};

const RATE: Rate = Rate { calls: 300, period: Duration::from_secs(5 * 60) };
const PAGE: usize = 40;
/// The latest posts are read without a gap, because that is where a buyer's are.
const UNBROKEN_PAGES: usize = 5;
/// After those a month takes a page at most, so this covers ten busy years.
const MAX_PAGES: usize = UNBROKEN_PAGES + 10 * 12;
/// A status's id is its time in milliseconds, and then 16 bits of sequence.
const SEQUENCE_BITS: u32 = 16;
const ID_SLACK_MILLIS: u64 = 60_000;

/// An account, at the server that it lives on.
struct Home<'a> {
    domain: String,
    server: Host<'a>,
    account: Value,
}

pub(crate) fn read(
    visit: Visit<'_>,
    hosts: &Hosts,
    name: &str,
    domain: &str,
    token: &str,
) -> Result<Profile, Refusal> {
    let Home { domain, server, account } = find(visit, hosts, name, domain)?;
    let is_plain = |id: &&str| !id.is_empty() && id.bytes().all(|it| it.is_ascii_alphanumeric());
    let id = account["id"].as_str().filter(is_plain).ok_or(UNEXPECTED)?.to_owned();
    let fields = account["fields"].as_array().into_iter().flatten().map(|field| &field["value"]);
    require_token(token, fields.chain([&account["note"]]))?;

    let lends_dates = hosts.mastodon.contains_key(&domain);
    let mut profile =
        Profile { host: domain, id, created: None, posts: Vec::new(), counted_from: None };
    if lends_dates {
        profile.created = Some(time_in(&account["created_at"]).ok_or(UNEXPECTED)?);
        server.in_turn(|| sample(&server, &mut profile))?;
    }
    Ok(profile)
}

/// A listed server is asked at once. Any other domain, or a listed one that only forwards, says
/// through WebFinger where its account lives.
fn find<'a>(
    visit: Visit<'a>,
    hosts: &Hosts,
    name: &str,
    domain: &str,
) -> Result<Home<'a>, Refusal> {
    let reach = |domain: &str| match hosts.mastodon.get(domain) {
        Some(url) => Ok(visit.listed(url, RATE)),
        None if hosts.other_servers => visit.stranger(domain, RATE),
        None => Err(Refusal::NotListed),
    };
    let look_up = |domain: &str, name: &str| {
        let server = reach(domain)?;
        let account = server.get("/api/v1/accounts/lookup", &[("acct", name)])?;
        // A remote account's profile and date are copied from elsewhere, unchecked.
        let is_local = |it: &Value| it["acct"].as_str().is_none_or(|acct| !acct.contains('@'));
        Ok(account.filter(is_local).map(|account| Home { domain: domain.into(), server, account }))
    };
    if hosts.mastodon.contains_key(domain)
        && let Some(home) = look_up(domain, name)?
    {
        return Ok(home);
    }
    let resource = format!("acct:{name}@{domain}");
    let found = reach(domain)?.get("/.well-known/webfinger", &[("resource", &resource)])?;
    let found = found.ok_or(Refusal::NoAccount)?;
    // Its name at home may be another, and the same name there may be somebody else's.
    let subject =
        found["subject"].as_str().and_then(|it| it.strip_prefix("acct:")?.split_once('@'));
    let actor = found["links"].as_array().into_iter().flatten().find(|link| link["rel"] == "self");
    let home = actor.and_then(|actor| domain_of(actor["href"].as_str()?));
    let ((name, _), home) = subject.zip(home).ok_or(UNEXPECTED)?;
    look_up(&home, name)?.ok_or(Refusal::NoAccount)
}

/// Reads backwards, and leaves a month as soon as it has seen enough to know its step.
fn sample(server: &Host<'_>, profile: &mut Profile) -> Result<(), Refusal> {
    let (path, limit) = (format!("/api/v1/accounts/{}/statuses", profile.id), PAGE.to_string());
    let mut before = None::<String>;
    for page in 1..=MAX_PAGES {
        let mut query = vec![("limit", &*limit), ("exclude_reblogs", "true")];
        query.extend(before.as_deref().map(|id| ("max_id", id)));
        let statuses = server.get(&path, &query)?.ok_or(UNEXPECTED)?;
        let statuses = statuses.as_array().ok_or(UNEXPECTED)?;
        let statuses = &statuses[..statuses.len().min(PAGE)];
        // A short page is not the last: the server may have hidden some of it.
        let Some(oldest) = statuses.last() else {
            profile.counted_from = Some(Month(0));
            break;
        };
        let (id, time) =
            oldest["id"].as_str().zip(time_in(&oldest["created_at"])).ok_or(UNEXPECTED)?;
        // Ids are ordered by length and then by letter. A server that ignores `max_id` has no more.
        if before.as_deref().is_some_and(|before| (id.len(), id) >= (before.len(), before)) {
            break;
        }
        profile.posts.extend(statuses.iter().filter_map(own_public_post));
        let month = month_of(time);
        let seen = profile.posts.iter().rev().take_while(|(time, _)| month_of(*time) == month);
        let is_known = Volume::of(seen.count() as u64) == Volume::Many;
        profile.counted_from =
            Some(if is_known { month } else { Month(month.0.saturating_add(1)) });
        let leap = (is_known && page >= UNBROKEN_PAGES).then(|| id_at_start_of(month, id, time));
        before = Some(leap.flatten().unwrap_or_else(|| id.into()));
    }
    Ok(())
}

/// `None` unless `id`, of a status at `time`, shows that this server's ids are times.
fn id_at_start_of(month: Month, id: &str, time: Timestamp) -> Option<String> {
    let millis = id.parse::<u64>().ok()? >> SEQUENCE_BITS;
    let start = calendar::day(month.first_day()).start().0.min(millis);
    let is_a_time = millis.abs_diff(calendar::time(time).0) < ID_SLACK_MILLIS;
    is_a_time.then(|| (start << SEQUENCE_BITS).to_string())
}

fn own_public_post(status: &Value) -> Option<(Timestamp, String)> {
    let is_public = matches!(status["visibility"].as_str(), Some("public" | "unlisted"));
    let (time, html) = (time_in(&status["created_at"])?, status["content"].as_str()?);
    (is_public && status["reblog"].is_null()).then(|| post(time, &tapestry_import::own_words(html)))
}
