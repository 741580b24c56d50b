//! The plain activity file: CSV or JSON Lines with `time`, `text` and an optional `kind`.

use jiff::tz::TimeZone;

use crate::{
    Activity, Error, Options, Question,
    activity::words,
    found::Found,
    kind,
    owner::Authors,
    table::{self, Row},
    time::{self, Written},
};

const TIME: &[&str] =
    &["time", "time_utc", "timestamp", "datetime", "date_time", "created_at", "date", "published"];
const TEXT: &[&str] = &["text", "full_text", "content", "body", "message", "post", "tweet"];

/// Among an export's other tables, only the exact names mark a plain file.
pub(super) fn is_exactly(head: &str) -> bool {
    table::rows(head, &[&["time"], &["text"]]).is_some()
}

pub(super) fn is_loosely(head: &str) -> bool {
    table::rows(head, &[TIME, TEXT]).is_some()
}

/// What is wrong with a table that is nearly a plain file.
pub(super) fn advice(head: &str) -> Option<&'static str> {
    let has = |column| table::rows(head, &[column]).is_some();
    match (has(TIME), has(TEXT)) {
        (true, _) => Some("it has no text column; name the column of posts \"text\""),
        (false, true) => Some("it has no time column; name the column of times \"time\""),
        _ => None,
    }
}

struct Post {
    line: usize,
    written_as: String,
    kind: String,
    text: String,
    author: Option<String>,
    private: bool,
}

pub(super) fn read(text: &str, options: &Options, found: &mut Found) -> Result<(), Error> {
    let (mut times, mut posts, mut authors) = (Vec::new(), Vec::new(), Authors::default());
    for row in table::rows(text, &[TIME, TEXT]).into_iter().flatten() {
        match row.map_err(|bad| bad.to_string()).and_then(|row| post(&row)) {
            Ok((time, post)) => {
                if let Some(author) = post.author.as_ref().filter(|_| !options.me.is_empty()) {
                    authors.count(author, "");
                }
                times.push(time);
                posts.push(post);
            }
            Err(why) => found.skip(why),
        }
    }
    let owner = authors.owner(None, options, found)?;
    let order = options.date_order.map_or_else(|| time::order_of(&times, false), Ok);
    let order =
        order.map_err(|at| Question::DateOrder { example: posts[at].written_as.clone() })?;
    if options.timezone.is_none() && !times.iter().all(Written::has_zone) {
        found.warn("times without a zone were read as UTC; if they are local, give --timezone");
    }
    let zone = &options.timezone.clone().unwrap_or(TimeZone::UTC);
    for (time, Post { line, written_as, kind, text, author, private }) in times.iter().zip(posts) {
        let Some(time) = time.resolve(order, zone) else {
            found.skip(format!("line {line}: there is no such date as {written_as:?}"));
            continue;
        };
        if !owner.is_empty() && author.is_none_or(|author| !owner.contains(&author)) {
            found.not_own();
            continue;
        }
        let key = ["plain", &time.as_second().to_string(), &kind, &words(&text)];
        let activity = found.numbered(Activity::new(&key, time, &kind, &text));
        found.row(activity.private_if(private));
    }
    Ok(())
}

fn post(row: &Row) -> Result<(Written, Post), String> {
    let line = row.line;
    let fault = |why: &str| format!("line {line}: {why}");
    let time =
        row.get(TIME).filter(|time| !time.is_empty()).ok_or_else(|| fault("it has no time"))?;
    // A spreadsheet may keep the day in one column and the clock in the next.
    let both =
        || Some(format!("{} {time}", row.get(&["date", "day"]).filter(|date| *date != time)?));
    let parsed = |text: String| Some((Written::parse(&text)?, text));
    let (written, written_as) = parsed(time.to_owned())
        .or_else(|| parsed(both()?))
        .ok_or_else(|| fault("its time cannot be read; write it like 2024-03-15T14:30:00Z"))?;
    let text = row.get(TEXT).ok_or_else(|| fault("it has no text field"))?.to_owned();
    let kind = row.get(&["kind"]).filter(|kind| !kind.is_empty()).unwrap_or(kind::POST);
    let kind = kind::normalise(kind)
        .ok_or_else(|| fault(&format!("its kind must have 1 to {} bytes", kind::MAX_BYTES)))?;
    let author = row.get(&["author"]).map(String::from);
    // What `tapestry preview --json` printed must not turn public by being read back.
    let private = row.get(&["private"]).is_some_and(|said| said.eq_ignore_ascii_case("true"));
    Ok((written, Post { line, written_as, kind, text, author, private }))
}
