//! What the times of a stretch's posts say. A hundred posts in one evening are one conversation, and
//! a hundred over a year are a way of writing.

use std::ops::Range;

use super::{
    measures::{Measured, measured},
    window::BLOCK,
};
use crate::norm::linear::{mean, outside};

const HOUR: u64 = 3600;
const DAY: u64 = 24 * HOUR;
/// A sitting is the posts within this many seconds of its first.
const SITTING: u64 = 3 * HOUR;

measured! {
    pub(super) struct Timing {
        log_sittings: f32,
        log_sittings_of_rest: f32,
        log_days: f32,
        change_of_pace: f32,
        /// How long the account was silent before the stretch. People come back changed.
        log_months_silent: f32,
        /// How rare the stretch's hours of the day are in the rest.
        odd_hours: f32,
    }
}

impl Timing {
    /// `stretch` is in posts, and has a block before it.
    pub(super) fn of(times: &[i64], stretch: &Range<usize>) -> Self {
        let days = |from: usize, to: usize| times[from].abs_diff(times[to]) as f32 / DAY as f32;
        let excess =
            |signal: Vec<f32>| mean(&signal[stretch.clone()]) - mean(&outside(&signal, stretch));
        let log_gap =
            |at: usize| (times[at.max(1)].abs_diff(times[at.max(1) - 1]) as f32 + 60.0).ln();

        let [before, after] = [&times[..stretch.start], &times[stretch.end..]];
        let eighth_of_day = |time: &i64| (time.rem_euclid(DAY as i64) / (DAY / 8) as i64) as usize;
        let mut counts = [2.0_f32; 8];
        before.iter().chain(after).for_each(|time| counts[eighth_of_day(time)] += 1.0);
        let rarities = counts.map(|count| -count.ln());
        Self {
            log_sittings: (sittings(&times[stretch.clone()]) as f32).ln(),
            log_sittings_of_rest: ((sittings(before) + sittings(after)) as f32).ln(),
            log_days: (days(stretch.start, stretch.end - 1) + 0.1).ln().min(7.0),
            change_of_pace: excess((0..times.len()).map(log_gap).collect()).abs(),
            log_months_silent: (days(stretch.start - BLOCK, stretch.start + BLOCK) / 30.0).ln_1p(),
            odd_hours: excess(times.iter().map(|time| rarities[eighth_of_day(time)]).collect()),
        }
    }
}

pub(super) fn sittings(times: &[i64]) -> usize {
    let mut began = None;
    let begins_one = |time: &&i64| {
        let is_new = began.is_none_or(|began| time.abs_diff(began) >= SITTING);
        began = if is_new { Some(**time) } else { began };
        is_new
    };
    times.iter().filter(begins_one).count()
}
