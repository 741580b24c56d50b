//! The records that the first release made of a table. It read any with a time and a text as a plain
//! file, knew fewer words for times, and took a backslash for a letter. Nothing here may change.

use std::collections::HashMap;

use jiff::tz::TimeZone;

use super::{Marks, Post, TEXT, TIME};
use crate::{
    DateOrder, Options,
    item::{Item, Repeats},
    kind,
    owner::is_me,
    table,
    time::{self, Vocabulary, Written},
};

/// As [`rows`], but a second reading is spared where it would give the same as `posts`.
pub(super) fn if_misread(
    text: &str,
    posts: &[(Post, Marks)],
    (order, zone): (DateOrder, &TimeZone),
    options: &Options,
) -> HashMap<usize, Item> {
    let was_misread = |(post, marks): &(Post, Marks)| {
        let then = Written::parse_with(&post.written_as, Vocabulary::FirstRelease);
        marks.is_message
            || then.and_then(|then| then.resolve(order, zone)) != post.time.resolve(order, zone)
    };
    let may_have_escapes = text.contains("\\\"") && !text.trim_start().starts_with(['[', '{']);
    if may_have_escapes || posts.iter().any(was_misread) {
        rows(text, options)
    } else {
        HashMap::new()
    }
}

/// By the line that each row starts on.
pub(crate) fn rows(text: &str, options: &Options) -> HashMap<usize, Item> {
    let rows = table::rows_without_escapes(text, &[TIME, TEXT]).into_iter().flatten().flatten();
    let posts = Vec::from_iter(rows.filter_map(|row| {
        let is_own =
            options.me.is_empty() || row.get(&["author"]).is_none_or(|by| is_me(options, by));
        Some((Post::read(&row, Vocabulary::FirstRelease).ok()?, is_own))
    }));
    let times = Vec::from_iter(posts.iter().map(|(post, _)| post.time));
    let order = options.date_order.or_else(|| time::order_of(&times, false).ok());
    let zone = options.timezone.clone().unwrap_or(TimeZone::UTC);
    let mut repeats = Repeats::default();
    let own = posts.iter().filter(|(_, is_own)| *is_own);
    own.filter_map(|(post, _)| {
        let item = post.item(post.time.resolve(order?, &zone)?, kind::POST);
        Some((post.line, repeats.number(item)))
    })
    .collect()
}
