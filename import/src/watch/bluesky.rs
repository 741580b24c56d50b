//! Bluesky's `getAuthorFeed`, which pages only backward from the newest post. Each pass goes back
//! to where the last whole pass began, and may stop and resume between any two pages.

use jiff::{SignedDuration, Timestamp};
use serde_json::Value;

use super::{
    Batch, PollError,
    cursor::{Tally, mark},
    http::{Client, unexpected},
};
use crate::{
    formats::bluesky::{feed_post, is_repost},
    json::{id, string},
    time,
};

/// The most that the API gives at once.
const PAGE: &str = "100";
/// A post that reaches the service late is sorted among older ones, so passes overlap.
const OVERLAP: SignedDuration = SignedDuration::from_hours(24);

pub(super) fn poll(
    client: &Client,
    service: &str,
    actor: &str,
    batch: &mut Batch,
) -> Result<(), PollError> {
    let method = |name| format!("{}/xrpc/{name}", service.trim_end_matches('/'));
    let did =
        batch.cursor.account.clone().or_else(|| actor.starts_with("did:").then(|| actor.into()));
    let Some(did) = did else {
        let reply =
            client.get(&method("com.atproto.identity.resolveHandle"), &[("handle", actor)], &[])?;
        batch.cursor.account = Some(id(&reply.json()?["did"]).ok_or_else(unexpected)?);
        (batch.more, batch.not_before) = (true, reply.not_before());
        return Ok(());
    };
    let mut query = vec![("actor", &*did), ("limit", PAGE), ("filter", "posts_with_replies")];
    query.extend(batch.cursor.page.as_deref().map(|page| ("cursor", page)));
    let reply = client.get(&method("app.bsky.feed.getAuthorFeed"), &query, &[])?;
    let page = reply.json()?;
    let items = page["feed"].as_array().ok_or_else(unexpected)?;
    if !batch.cursor.has_history && batch.cursor.newest.is_none() && batch.cursor.page.is_none() {
        batch.cursor.tally =
            posts_count(client, &method("app.bsky.actor.getProfile"), &did)?.map(Tally::of);
    }
    let is_far_enough = take(items, &did, reply.horizon(), batch);

    // Only a missing cursor ends the feed: a page may be empty in the middle.
    let cursor = &mut batch.cursor;
    cursor.page =
        id(&page["cursor"]).filter(|next| !is_far_enough && Some(next) != cursor.page.as_ref());
    if cursor.page.is_none() {
        cursor.caught_up_to = cursor.newest;
        cursor.recent.retain(|_, sorted| !is_behind(*sorted, cursor.newest));
        cursor.has_history = true;
        let short = cursor.tally.take().filter(|tally| tally.found < tally.expected);
        batch.unread = short.map(|Tally { expected, found }| {
            let cure = "commit the account's CAR export to get the rest";
            format!("the account counts {expected} posts, but the service gave {found}; {cure}")
        });
    }
    (batch.more, batch.not_before) = (cursor.page.is_some(), reply.not_before());
    Ok(())
}

/// `None` from a service that shows no profiles.
fn posts_count(client: &Client, url: &str, did: &str) -> Result<Option<u64>, PollError> {
    match client.get(url, &[("actor", did)], &[]) {
        Err(PollError::Refused(_)) => Ok(None),
        reply => Ok(reply?.json()?["postsCount"].as_u64()),
    }
}

/// Takes the new posts, and says whether the page ends among those already dealt with.
fn take(items: &[Value], did: &str, horizon: Timestamp, batch: &mut Batch) -> bool {
    let cursor = &mut batch.cursor;
    let mut is_far_enough = false;
    for item in items {
        let Some(sorted) = sort_time(item) else { continue };
        is_far_enough = is_behind(sorted, cursor.caught_up_to);
        // Behind one that is dated ahead, every later post would look dealt with.
        cursor.newest = cursor.newest.max(Some(sorted).filter(|it| *it <= horizon));
        if is_far_enough || is_repost(item) || item["post"]["author"]["did"] != did {
            continue;
        }
        cursor.count(1);
        match feed_post(item) {
            Some(post) if cursor.recent.contains_key(&mark(&post)) => {}
            Some(post) => {
                if !is_behind(sorted, cursor.newest) {
                    cursor.recent.insert(mark(&post), sorted);
                }
                batch.activities.push(post);
            }
            None => batch.warnings.push("skipped a post without a readable address or time".into()),
        }
    }
    batch.activities.reverse();
    is_far_enough
}

/// The feed is sorted by the earlier of the author's clock and the service's.
fn sort_time(item: &Value) -> Option<Timestamp> {
    let at = |value| time::utc(string(value));
    if is_repost(item) {
        return at(&item["reason"]["indexedAt"]);
    }
    let post = &item["post"];
    [&post["record"]["createdAt"], &post["indexedAt"]].into_iter().filter_map(at).min()
}

fn is_behind(time: Timestamp, mark: Option<Timestamp>) -> bool {
    mark.is_some_and(|mark| mark.duration_since(time) > OVERLAP)
}
