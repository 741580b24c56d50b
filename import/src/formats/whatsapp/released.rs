//! The records that the first release made of a chat. It knew fewer stamps, and joined a line with
//! any other to the message above. Nothing here may change, nor may [`body`].

use std::collections::HashMap;

use jiff::tz::TimeZone;

use super::{
    body::{self, Body, MARK},
    item,
    stamp::{MARKS, sender},
};
use crate::{
    DateOrder,
    item::{Item, Repeats},
    owner::Owner,
    time::{Vocabulary, Written},
};

const MAX_STAMP_BYTES: usize = 64;

/// The owner's messages, by the line that each starts on. `repeats` runs through all the chats.
pub(super) fn messages(
    text: &str,
    owner: &Owner,
    (order, zone): (DateOrder, &TimeZone),
    repeats: &mut Repeats,
) -> HashMap<usize, Item> {
    let mut messages = HashMap::new();
    let mut lines = text.lines().enumerate().map(|(at, line)| (at, line, start(line))).peekable();
    while let Some((number, line, start)) = lines.next() {
        let Some((time, rest)) = start else { continue };
        let mut rest = rest.to_owned();
        while let Some((_, more, _)) = lines.next_if(|(.., start)| start.is_none()) {
            rest.extend(["\n", more]);
        }
        if let Some((_, body)) = sender(&rest).filter(|(sender, _)| owner.is(sender))
            && let Body::Words(words) = body::read(body, line.starts_with(MARK))
            && let Some(time) = time.resolve(order, zone)
        {
            messages.insert(number, repeats.number(item(true, time, words)));
        }
    }
    messages
}

fn start(line: &str) -> Option<(Written, &str)> {
    let line = line.trim_start_matches(MARKS);
    let (line, ends): (_, &[&str]) = match line.strip_prefix('[') {
        Some(line) => (line, &["] "]),
        None => (line, &[" - ", " – ", "\u{a0}-\u{a0}", ": "]),
    };
    line.chars().next().filter(|first| first.is_numeric())?;
    let opening = &line[..line.floor_char_boundary(MAX_STAMP_BYTES)];
    ends.iter().find_map(|end| {
        let (stamp, _) = opening.split_once(end)?;
        let time = Written::parse_with(stamp, Vocabulary::FirstRelease)?;
        let is_stamp = time.has_clock() && !time.has_zone() && !stamp.contains([';', '\t', '"']);
        is_stamp.then(|| (time, &line[stamp.len() + end.len()..]))
    })
}
