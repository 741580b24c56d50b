//! Mastodon's REST API, paged forward from the oldest status with `min_id`.
//!
//! Some servers ignore `min_id`, and give their newest page whatever is asked. The page alone does
//! not show that. So we also look behind it, and walk back until we meet what we have.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use ureq::http::StatusCode;

use super::{
    Batch, PollError,
    cursor::Tally,
    http::{Client, Reply, unexpected},
    webfinger,
};
use crate::{
    Activity,
    formats::mastodon::{Audience, Status},
    json::{id, string},
    time,
};

/// The most that the API gives at once.
const PAGE: &str = "40";
/// The API's default. A page shorter than this was not cut short.
const SMALLEST_FULL_PAGE: usize = 20;
/// A server may filter a whole page away and still link to the next, but not for ever.
const MAX_EMPTY_PAGES: u32 = 250;
const USE_THE_ARCHIVE: &str = "commit the account's archive to get the rest";

/// Statuses between two ids, which a page may have jumped over.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Gap {
    after: String,
    before: String,
    /// What asks for its newest page.
    query: String,
    has_statuses: bool,
    empty_pages: u32,
}

/// Why a look behind a page found nothing. The pages that follow it at once need no look.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Behind {
    Nothing,
    /// The server ignores `max_id`.
    SamePage,
}

pub(super) fn poll(
    client: &Client,
    server: &str,
    name: &str,
    batch: &mut Batch,
) -> Result<(), PollError> {
    let server = server.trim_end_matches('/');
    let Some(account) = batch.cursor.account.clone() else {
        return look_up(client, server, name, batch);
    };
    let accounts = format!("{}/api/v1/accounts", batch.cursor.home.as_deref().unwrap_or(server));
    check_token(client, &accounts, &account, batch)?;
    let statuses = format!("{accounts}/{account}/statuses");
    match batch.cursor.gap.take() {
        Some(gap) => {
            walk_back(&client.get(&format!("{statuses}?{}", gap.query), &[], &[])?, gap, batch)
        }
        None => {
            let after = batch.cursor.page.clone().unwrap_or_else(|| "0".into());
            let reply = client.get(&statuses, &[("min_id", &after), ("limit", PAGE)], &[])?;
            step_forward(&reply, after, client.token.is_some(), batch)
        }
    }
}

fn look_up(client: &Client, server: &str, name: &str, batch: &mut Batch) -> Result<(), PollError> {
    let home = webfinger::home(client, server, name);
    let (server, name) = home.as_ref().map_or((server, name), |it| (&it.server, &it.name));
    let reply = client.get(&format!("{server}/api/v1/accounts/lookup"), &[("acct", name)], &[])?;
    let account = reply.json()?;
    let is_plain = |id: &String| id.chars().all(|c| c.is_ascii_alphanumeric());
    batch.cursor.account = Some(id(&account["id"]).filter(is_plain).ok_or_else(unexpected)?);
    batch.cursor.home = home.map(|it| it.server);
    batch.cursor.tally = account["statuses_count"].as_u64().map(Tally::of);
    batch.more = true;
    batch.not_before = reply.not_before();
    Ok(())
}

/// The server shows a wrong token what it shows anybody, without a word, and the cursor would pass
/// the private statuses for good. The token may change between any two pages.
fn check_token(
    client: &Client,
    accounts: &str,
    account: &str,
    batch: &mut Batch,
) -> Result<(), PollError> {
    if client.token.is_none() {
        return Ok(());
    }
    let refused = |why: &str| {
        let cure = "make one for this account, with the scopes read:accounts and read:statuses";
        Err(PollError::Refused(format!("{why}; {cure}")))
    };
    let reply = client.fetch(&format!("{accounts}/verify_credentials"), &[], &[])?;
    match reply.status {
        StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN | StatusCode::UNPROCESSABLE_ENTITY => {
            refused("the server does not accept the access token")
        }
        StatusCode::NOT_FOUND => {
            let why = "the server cannot check the access token, so private posts may be missing";
            batch.warnings.extend(batch.cursor.page.is_none().then(|| why.into()));
            Ok(())
        }
        _ if id(&reply.checked()?.json()?["id"]).ok_or_else(unexpected)? == account => Ok(()),
        _ => refused("the access token is another account's"),
    }
}

fn step_forward(
    reply: &Reply,
    after: String,
    has_token: bool,
    batch: &mut Batch,
) -> Result<(), PollError> {
    let page = statuses(reply)?;
    let new = &page[page.partition_point(|(id, _)| !is_later(id, &after))..];
    let overlaps = new.len() < page.len();
    new.iter().for_each(|(_, status)| take(status, batch));

    // An id is made from the status's date. Past one that is dated ahead, nothing would be new.
    let horizon = reply.horizon();
    let is_ahead = |status: &Value| time::utc(string(&status["created_at"])) > Some(horizon);
    let passed = new.iter().rposition(|(_, status)| !is_ahead(status)).map_or(0, |last| last + 1);
    let newest = match new[..passed].last() {
        Some((id, _)) => Some(id.clone()),
        None if page.is_empty() => beyond_empty_page(reply).filter(|id| is_later(id, &after)),
        None => None,
    };
    // A short page is not the last: the server may have hidden some of it.
    batch.more = newest.is_some();
    batch.not_before = reply.not_before();
    batch.cursor.count(if batch.more { passed } else { new.len() });

    if !batch.more {
        let ignores_both = batch.cursor.behind.take() == Some(Behind::SamePage) && overlaps;
        compare(ignores_both && page.len() >= SMALLEST_FULL_PAGE, has_token, batch);
    } else if let Some((oldest, _)) = new.first()
        && !overlaps
        && batch.cursor.behind.is_none()
    {
        batch.cursor.gap = Some(Gap::behind(reply, after.clone(), oldest.clone()));
    }
    batch.cursor.page = Some(newest.unwrap_or(after));
    Ok(())
}

fn walk_back(reply: &Reply, gap: Gap, batch: &mut Batch) -> Result<(), PollError> {
    let page = statuses(reply)?;
    let is_within = |id: &str| is_later(id, &gap.after) && is_later(&gap.before, id);
    let within = Vec::from_iter(page.iter().filter(|(id, _)| is_within(id)));
    within.iter().for_each(|(_, status)| take(status, batch));
    batch.cursor.count(within.len());
    batch.more = true;
    batch.not_before = reply.not_before();

    let is_closed = page.first().is_some_and(|(id, _)| !is_later(id, &gap.after));
    let next = next_query(reply).filter(|next| *next != gap.query);
    batch.cursor.gap = match (within.first(), next) {
        (Some(_), _) if is_closed => None,
        (Some((oldest, _)), _) => {
            Some(Gap { has_statuses: true, ..Gap::behind(reply, gap.after, oldest.clone()) })
        }
        (None, Some(query)) if page.is_empty() && gap.empty_pages < MAX_EMPTY_PAGES => {
            Some(Gap { query, empty_pages: gap.empty_pages + 1, ..gap })
        }
        (None, _) => {
            let behind =
                if page.is_empty() || is_closed { Behind::Nothing } else { Behind::SamePage };
            batch.cursor.behind = (!gap.has_statuses).then_some(behind);
            None
        }
    };
    Ok(())
}

impl Gap {
    /// What lies behind the page in `reply`, whose oldest status is `before`.
    fn behind(reply: &Reply, after: String, before: String) -> Self {
        let query = next_query(reply)
            .unwrap_or_else(|| format!("min_id={after}&max_id={before}&limit={PAGE}"));
        Self { after, before, query, has_statuses: false, empty_pages: 0 }
    }
}

/// Says so, if what was read falls short of the account.
fn compare(cannot_page: bool, has_token: bool, batch: &mut Batch) {
    let Some(Tally { expected, found }) = batch.cursor.tally.take() else {
        let why = "the server gives its newest page only, so earlier posts may be missing";
        batch.unread = cannot_page.then(|| format!("{why}; {USE_THE_ARCHIVE}"));
        return;
    };
    if found >= expected {
        return;
    }
    let why =
        format!("the account counts {expected} posts and boosts, but the server gave {found}");
    if cannot_page || has_token {
        batch.unread = Some(format!("{why}; {USE_THE_ARCHIVE}"));
    } else {
        // Posts for followers are counted, and hidden from us. So this may be all that is public.
        let cure = "unless the rest are for followers only, commit the account's archive";
        batch.warnings.push(format!("{why}, so its history is not whole; {cure}"));
    }
}

/// With their ids, oldest first.
fn statuses(reply: &Reply) -> Result<Vec<(String, Value)>, PollError> {
    let Value::Array(page) = reply.json()? else { return Err(unexpected()) };
    let mut page = Vec::from_iter(page.into_iter().filter_map(|it| Some((id(&it["id"])?, it))));
    page.sort_by(|(one, _), (other, _)| (one.len(), one).cmp(&(other.len(), other)));
    Ok(page)
}

/// Only a link's query is used, so that no link can lead the token to another server.
fn next_query(reply: &Reply) -> Option<String> {
    Some(reply.link("next")?.split_once('?')?.1.to_owned())
}

/// A page whose statuses were all filtered away may still say where it ended.
fn beyond_empty_page(reply: &Reply) -> Option<String> {
    let (_, query) = reply.link("prev")?.split_once('?')?;
    query.split('&').find_map(|pair| pair.strip_prefix("min_id=")).map(String::from)
}

/// Ids are strings, ordered by length and then by letter.
fn is_later(id: &str, than: &str) -> bool {
    (id.len(), id) > (than.len(), than)
}

/// Boosts are fetched only because the account's count includes them.
fn take(status: &Value, batch: &mut Batch) {
    let author = id(&status["account"]["id"]);
    if !status["reblog"].is_null() || (author.is_some() && author != batch.cursor.account) {
        return;
    }
    match activity(status) {
        Some(activity) => batch.activities.push(activity),
        None => batch.warnings.push("skipped a status without a readable address or time".into()),
    }
}

fn activity(status: &Value) -> Option<Activity> {
    let status = Status {
        uri: status["uri"].as_str()?,
        time: time::utc(status["created_at"].as_str()?)?,
        warning: string(&status["spoiler_text"]),
        html: string(&status["content"]),
        is_reply: !status["in_reply_to_id"].is_null(),
        audience: match string(&status["visibility"]) {
            "public" | "unlisted" if status["local_only"] != true => Audience::Public,
            "direct" => Audience::Direct,
            _ => Audience::Followers,
        },
    };
    Some(status.activity())
}
