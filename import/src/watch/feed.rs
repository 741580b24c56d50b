//! A feed, fetched only when it has changed, and followed back through its older pages.

use ureq::http::StatusCode;

use super::{
    Batch, PollError,
    cursor::{Tally, digest, mark},
    http::{Client, Reply},
    paging::{self, Paging},
};
use crate::{
    Export, Options,
    formats::feed,
    found::Found,
    text::{self, Encoding, Text},
};

/// Each with the request header that sends it back.
const VALIDATORS: [(&str, &str); 2] =
    [("etag", "if-none-match"), ("last-modified", "if-modified-since")];
/// At WordPress's ten entries a page, one a day for 130 years.
const MAX_PAGES: usize = 5000;
/// Blogs cut their feeds off at this many entries or more.
const SMALLEST_FULL_PAGE: usize = 10;
const USE_AN_EXPORT: &str = "commit an export of the site to get the rest";

pub(super) fn poll(
    client: &Client,
    url: &str,
    options: &Options,
    batch: &mut Batch,
) -> Result<(), PollError> {
    let shortfall = match batch.cursor.page.take() {
        None => newest_page(client, url, options, batch)?,
        Some(page) => older_page(client, url, &page, options, batch)?,
    };
    batch.more = batch.cursor.page.is_some();
    if !batch.more {
        let short = batch.cursor.tally.take().filter(|tally| tally.found < tally.expected);
        let miscount = short.map(|Tally { expected, found }| {
            format!("the feed counts {expected} entries, but gave {found}")
        });
        batch.unread = shortfall.or(miscount).map(|why| format!("{why}; {USE_AN_EXPORT}"));
        batch.cursor.has_history = true;
        batch.cursor.visited.clear();
    }
    Ok(())
}

/// Why a pass ends before the last page, if it does.
type Shortfall = Option<String>;

fn newest_page(
    client: &Client,
    url: &str,
    options: &Options,
    batch: &mut Batch,
) -> Result<Shortfall, PollError> {
    // The first release read this page alone, so "unchanged" would hide the older ones for good.
    let is_first_pass = !batch.cursor.has_history;
    let conditions = batch.cursor.unchanged.iter().filter(|_| !is_first_pass);
    let conditions = Vec::from_iter(conditions.map(|(name, value)| (&**name, &**value)));
    let reply = client.get(url, &[], &conditions)?;
    if reply.status == StatusCode::NOT_MODIFIED {
        return Ok(None);
    }
    let (export, paging) = read(&reply, options)?;
    let validators = VALIDATORS
        .iter()
        .filter_map(|(got, sent)| Some((sent.to_string(), reply.header(got)?.into())));
    batch.cursor.unchanged = validators.collect();
    if is_first_pass {
        batch.cursor.tally = paging.total.map(Tally::of);
        let says_more = paging.next.is_some() || paging.total.is_some() || paging.is_wordpress;
        if !says_more && !paging.is_complete && paging.entries >= SMALLEST_FULL_PAGE {
            let why =
                format!("the feed has {} entries, and links to no older ones", paging.entries);
            batch.warnings.push(format!("{why}; if there are more, {USE_AN_EXPORT}"));
        }
    }
    Ok(take(url, &reply, export, paging, batch))
}

fn older_page(
    client: &Client,
    url: &str,
    page: &str,
    options: &Options,
    batch: &mut Batch,
) -> Result<Shortfall, PollError> {
    let number = batch.cursor.visited.len() + 1;
    let reply = client.fetch(page, &[], &[])?;
    if reply.status == StatusCode::NOT_FOUND && page == paging::numbered(url, number) {
        return Ok(None);
    }
    // A link that stays broken must not keep new entries out, so it ends the pass.
    let reply = match reply.checked() {
        Err(PollError::Refused(why)) => return Ok(Some(format!("page {number}: {why}"))),
        reply => reply?,
    };
    Ok(match read(&reply, options) {
        Ok((export, paging)) => take(url, &reply, export, paging, batch),
        Err(why) => Some(format!("page {number}: {why}")),
    })
}

/// Takes a page's new entries, and points the cursor at the next page if that is worth reading.
fn take(url: &str, reply: &Reply, export: Export, paging: Paging, batch: &mut Batch) -> Shortfall {
    let marks = String::from_iter(export.activities.iter().map(mark));
    let own = export.activities.len();
    if !batch.cursor.visited.insert(if own > 0 { digest(marks) } else { digest(&reply.body) }) {
        // A static copy of a small WordPress site promised no other page.
        let has_more = paging.next.is_some() || paging.entries >= SMALLEST_FULL_PAGE;
        return has_more.then(|| "its older pages repeat the newer ones".into());
    }
    batch.cursor.count(paging.entries);
    batch.take_unseen(export);
    // One old entry among new ones may be pinned, or have been edited.
    let old = own - batch.activities.len();
    if batch.cursor.has_history && old >= own.clamp(1, 2) {
        return None;
    }
    let next = match paging.next {
        Some(link) => paging::resolve(url, &reply.url, &link),
        None if paging.is_wordpress && paging.entries > 0 => {
            Ok(paging::numbered(url, batch.cursor.visited.len() + 1))
        }
        None => return None,
    };
    if batch.cursor.visited.len() == MAX_PAGES {
        return Some(format!("it has more than {MAX_PAGES} pages"));
    }
    next.map(|next| batch.cursor.page = Some(next)).err()
}

fn read(reply: &Reply, options: &Options) -> Result<(Export, Paging), PollError> {
    let text = decode(reply, options);
    if !feed::is_feed(&text.content) {
        return Err(PollError::unavailable(
            "the answer is not an RSS or Atom feed; check the address",
        ));
    }
    let mut found = Found::default();
    found.enter("the feed");
    feed::read(&text.content, options, &mut found)?;
    let mut export = found.finish();
    export.warnings.extend(text.warning);
    Ok((export, Paging::of(reply, &text.content)))
}

/// Servers often name a charset by default, so it counts only where the bytes leave doubt.
fn decode(reply: &Reply, options: &Options) -> Text {
    let text = text::decode(&reply.body, options.encoding);
    let label = reply.header("content-type").and_then(|sort| sort.split_once("charset="));
    let named =
        label.and_then(|(_, label)| Encoding::for_label(label.trim_matches('"').as_bytes()));
    match named {
        Some(_) if text.warning.is_some() && options.encoding.is_none() => {
            text::decode(&reply.body, named)
        }
        _ => text,
    }
}
