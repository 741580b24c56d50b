//! What was read of an account, and the months that it comes to.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde_json::Value;
use tapestry_encoder::{Encoder, Post, assess};
use tapestry_evidence::{
    account::{MAX_MONTHS, Month, Usage, Volume},
    calendar,
};

use crate::Refusal;

/// The encoder reads no more of a post.
const MAX_POST_CHARS: usize = 4096;

/// An account whose profile held the token.
pub(crate) struct Profile {
    /// The domain whose word the dates are.
    pub(crate) host: String,
    /// What the host calls the account for life, whatever its name becomes.
    pub(crate) id: String,
    /// `None` unless no user can forge it.
    pub(crate) created: Option<Timestamp>,
    /// Some of its own public posts, in any order.
    pub(crate) posts: Vec<(Timestamp, String)>,
    /// The first month from which `posts` shows each month's step, by dates that no user can forge.
    pub(crate) counted_from: Option<Month>,
}

pub(crate) fn month_of(time: Timestamp) -> Month {
    Month::of(calendar::day_of(time))
}

pub(crate) fn time_in(field: &Value) -> Option<Timestamp> {
    field.as_str()?.parse().ok()
}

pub(crate) fn post(time: Timestamp, text: &str) -> (Timestamp, String) {
    (time, text.chars().take(MAX_POST_CHARS).collect())
}

/// Only the fields that the account's holder alone can write may be given.
pub(crate) fn require_token<'a>(
    token: &str,
    fields: impl IntoIterator<Item = &'a Value>,
) -> Result<(), Refusal> {
    // A phone capitalises the start of a sentence.
    let holds = |text: &str| text.to_ascii_lowercase().contains(token);
    fields.into_iter().filter_map(Value::as_str).any(holds).then_some(()).ok_or(Refusal::NoToken)
}

impl Profile {
    /// The month that is `present`, and each before it back to the account's making.
    pub(crate) fn months(mut self, present: Month) -> Result<Vec<Usage>, Refusal> {
        let Some(created) = self.created.map(month_of) else { return Ok(Vec::new()) };
        self.posts.retain(|(time, _)| (created..=present).contains(&month_of(*time)));
        self.posts.sort();
        let mut tallies = BTreeMap::<Month, (u64, u64)>::new();
        for ((time, _), is_unusual) in self.posts.iter().zip(self.unusual()?) {
            let (posts, unusual) = tallies.entry(month_of(*time)).or_default();
            *posts += 1;
            *unusual += u64::from(is_unusual);
        }
        let usage = |month: Month| {
            let (posts, unusual) = tallies.get(&month).copied().unwrap_or_default();
            let is_counted = self.counted_from.is_some_and(|from| from <= month);
            let volume = if is_counted { Volume::of(posts) } else { Volume::Unknown };
            // Even a date that the author chose may count against the account.
            Usage { volume, unusual: unusual > 0 && 2 * unusual >= posts }
        };
        Ok((created.0..=present.0).rev().take(MAX_MONTHS).map(Month).map(usage).collect())
    }

    fn unusual(&self) -> Result<Vec<bool>, Refusal> {
        // To sign without it would say that the writer never changed.
        let failed = Refusal::NotReached("this member's detector failed");
        let posts = self.posts.iter().map(|(time, text)| Post { time: time.as_second(), text });
        let posts = Vec::from_iter(posts);
        let vectors = Encoder::embedded().and_then(|encoder| encoder.encode(&posts));
        let vectors = vectors.map_err(|_| failed.clone())?;
        let assessment =
            assess(&Vec::from_iter(posts.iter().map(|it| it.time).zip(&vectors)), None);
        let unusual = assessment.readings.iter().map(|reading| reading.unusual);
        assessment.failure.is_none().then(|| unusual.collect()).ok_or(failed)
    }
}
