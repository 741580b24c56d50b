//! The plain activity file: CSV or JSON Lines with `time`, `text` and an optional `kind`.

mod columns;
pub(super) mod released;

use jiff::{Timestamp, tz::TimeZone};

use self::columns::Marks;
use crate::{
    DateOrder, Error, Options, Question,
    activity::words,
    found::Found,
    item::{Item, Visibility, Whose},
    kind,
    owner::Authors,
    table::{self, Row},
    time::{self, Vocabulary, Written},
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
    time: Written,
    written_as: String,
    kind: Option<String>,
    text: String,
}

pub(super) fn read(text: &str, options: &Options, found: &mut Found) -> Result<(), Error> {
    let (mut posts, mut authors) = (Vec::new(), Authors::default());
    let (mut is_exact, mut has_authors) = (false, false);
    for row in table::rows(text, &[TIME, TEXT]).into_iter().flatten() {
        let read = |row| Ok((Post::read(&row, Vocabulary::Full)?, row));
        match row.map_err(|bad| bad.to_string()).and_then(read) {
            Ok((post, row)) => {
                let marks = Marks::of(&row);
                has_authors |= !marks.author.is_empty() || marks.is_sent.is_some();
                if let Some(author) =
                    marks.author.first().filter(|name| !name.is_empty() && marks.is_sent.is_none())
                {
                    authors.count(author, "");
                    marks.author[1..].iter().for_each(|alias| authors.alias(author, alias));
                }
                is_exact |= marks.is_exact;
                posts.push((post, marks));
            }
            Err(why) => found.skip(why),
        }
    }
    // The user made this file, so it is theirs unless it has several authors, or they say who they are.
    let has_others = authors.len() > usize::from(options.me.is_empty());
    let owner = has_others.then(|| authors.owner(None, options, found)).transpose()?;
    if !has_authors && options.me.iter().any(|me| me != "*") {
        found.warn("--me picks no rows, since no column is called author; all count as yours");
    }
    // The plain file is public by its definition. Another program's table of several authors is often a chat.
    let unmarked = match is_exact || authors.len() < 2 {
        true => Visibility::Public,
        false => {
            Visibility::Unknown("the table has several authors, and does not say who could read it")
        }
    };
    let (order, zone) = calendar(&posts, options, found)?;
    let mut released = released::if_misread(text, &posts, (order, &zone), options);
    for (post, marks) in posts {
        let Some(time) = post.time.resolve(order, &zone) else {
            found.skip(format!(
                "line {}: there is no such date as {:?}",
                post.line, post.written_as
            ));
            continue;
        };
        let whose = match (marks.is_sent, &owner) {
            (Some(false), _) => Whose::Other,
            (None, Some(owner)) if !options.me.contains(&"*".into()) => {
                owner.whose(marks.author.first().map_or("", |name| name))
            }
            _ => Whose::Owner,
        };
        if whose == Whose::Other {
            found.not_own();
        } else if marks.is_repost {
            found.repost(&["plain", &post.written_as, &post.text]);
        } else {
            let item = found.numbered(
                post.item(time, if marks.is_message { kind::MESSAGE } else { kind::POST }),
            );
            found.row(
                item.formerly(released.remove(&post.line)),
                whose,
                marks.visibility.unwrap_or(unmarked),
            );
        }
    }
    Ok(())
}

/// How to read the times that leave something unsaid.
fn calendar(
    posts: &[(Post, Marks)],
    options: &Options,
    found: &mut Found,
) -> Result<(DateOrder, TimeZone), Question> {
    let times = Vec::from_iter(posts.iter().map(|(post, _)| post.time));
    let order = options.date_order.map_or_else(|| time::order_of(&times, false), Ok);
    let order =
        order.map_err(|at| Question::DateOrder { example: posts[at].0.written_as.clone() })?;
    if options.timezone.is_none() && !times.iter().all(Written::has_zone) {
        found.warn("times without a zone were read as UTC; if they are local, give --timezone");
    }
    Ok((order, options.timezone.clone().unwrap_or(TimeZone::UTC)))
}

impl Post {
    fn read(row: &Row, vocabulary: Vocabulary) -> Result<Self, String> {
        let line = row.line;
        let fault = |why: &str| format!("line {line}: {why}");
        let time =
            row.get(TIME).filter(|time| !time.is_empty()).ok_or_else(|| fault("it has no time"))?;
        // A spreadsheet may keep the day in one column and the clock in the next.
        let both =
            || Some(format!("{} {time}", row.get(&["date", "day"]).filter(|date| *date != time)?));
        let parsed = |text: String| Some((Written::parse_with(&text, vocabulary)?, text));
        let (time, written_as) = parsed(time.to_owned())
            .or_else(|| parsed(both()?))
            .ok_or_else(|| fault("its time cannot be read; write it like 2024-03-15T14:30:00Z"))?;
        let text = row.get(TEXT).ok_or_else(|| fault("it has no text field"))?.to_owned();
        let too_long = || fault(&format!("its kind must have 1 to {} bytes", kind::MAX_BYTES));
        let kind = row.get(&["kind"]).filter(|kind| !kind.is_empty());
        let kind = kind.map(|kind| kind::normalise(kind).ok_or_else(too_long)).transpose()?;
        Ok(Self { line, time, written_as, kind, text })
    }

    fn item(&self, time: Timestamp, default_kind: &str) -> Item {
        let kind = self.kind.as_deref().unwrap_or(default_kind);
        let key = ["plain", &time.as_second().to_string(), kind, &words(&self.text)];
        Item::new(&key, time, kind, &self.text)
    }
}
