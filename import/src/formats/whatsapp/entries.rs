//! Splits a chat into its messages, and takes out those that were only pasted into one.

use std::collections::HashSet;

use jiff::{SignedDuration, tz::TimeZone};

use super::{
    body::{self, Body, MARK},
    placeholder,
    stamp::{MARKS, Stamped, Style, numbers, sender},
};
use crate::{DateOrder, found::Found, time::Written};

/// A phone that crosses the date line sets its clock back by no more than this.
const MAX_SETBACK: SignedDuration = SignedDuration::from_hours(26);
/// A longer run of older messages is a second chat in the same file.
const MAX_PASTED: usize = 200;

pub(super) struct Entry {
    /// Where it starts, from 0.
    pub(super) line: usize,
    pub(super) stamp: String,
    pub(super) time: Written,
    /// The sender and their words. A notice has neither.
    pub(super) message: Option<(String, String)>,
    /// iOS ends a message with CR LF, and a line within one with LF alone.
    is_within_message: bool,
}

pub(super) struct Entries {
    pub(super) all: Vec<Entry>,
    /// Whether the line ends show where each message ends.
    has_marked_ends: bool,
    pasted: usize,
}

impl Entries {
    pub(super) fn split(text: &str, found: &mut Found) -> Self {
        let stamped = || text.lines().filter_map(Stamped::find);
        let first = stamped().find(|line| line.time.is_some()).or_else(|| stamped().next());
        let style = first.map_or(Style::Dash, |line| line.style);
        let has_returns = text.contains("\r\n");
        let has_marked_ends = style == Style::Brackets && has_returns;
        let mut entries = Self { all: Vec::new(), has_marked_ends, pasted: 0 };
        let mut is_after_return = true;
        let lines = text.split_inclusive('\n').enumerate().map(|(number, line)| {
            let is_within_message = has_returns && !is_after_return;
            is_after_return = line.ends_with("\r\n");
            let line = line.trim_end_matches(['\r', '\n']);
            (
                number,
                line,
                is_within_message,
                Stamped::find(line).filter(|it| starts_entry(it, style)),
            )
        });
        let mut lines = lines.peekable();
        while let Some((line, first, is_within_message, stamped)) = lines.next() {
            let Some(stamped) = stamped else { continue };
            let mut rest = stamped.rest.to_owned();
            while let Some((_, more, ..)) = lines.next_if(|(.., stamped)| stamped.is_none()) {
                rest.extend(["\n", more]);
            }
            // Copying from a chat gives brackets on any phone, and often leaves out the year.
            let lacks_year = numbers(stamped.stamp) == 4;
            match stamped.time.filter(|_| stamped.style == style) {
                Some(time) => {
                    let message = message(&rest, style, first.starts_with(MARK));
                    let stamp = stamped.stamp.to_owned();
                    entries.all.push(Entry { line, stamp, time, message, is_within_message });
                }
                None if stamped.style != style || lacks_year => entries.pasted += 1,
                None => found.skip(format!(
                    "line {}: its time, {:?}, cannot be read",
                    line + 1,
                    stamped.stamp
                )),
            }
        }
        entries
    }

    /// A pasted line has the time at which it was first sent, and so steps back under all `orders`.
    pub(super) fn drop_pasted(&mut self, orders: &[DateOrder], found: &mut Found) {
        let (mut kept, mut seen) = (Vec::<usize>::new(), HashSet::new());
        let mut at = 0;
        while let Some(entry) = self.all.get(at) {
            let pasted = match kept.first().zip(kept.last()) {
                Some((&first, &host)) => {
                    let is_repeated = seen.contains(&(&entry.stamp, &entry.message));
                    self.pasted_run(at, [first, host], is_repeated, orders)
                }
                None => 0,
            };
            if pasted == 0 {
                kept.push(at);
                seen.insert((&entry.stamp, &entry.message));
            }
            at += pasted.max(1);
        }
        self.pasted += self.all.len() - kept.len();
        let mut indices = 0..;
        self.all.retain(|_| indices.next().is_some_and(|at| kept.binary_search(&at).is_ok()));
        if self.pasted > 0 {
            found.warn(format!(
                "left out chat lines that were pasted into messages: {}",
                self.pasted
            ));
        }
    }

    /// How many entries from `at` on were pasted into the `host`.
    fn pasted_run(
        &self,
        at: usize,
        [first, host]: [usize; 2],
        is_repeated: bool,
        orders: &[DateOrder],
    ) -> usize {
        let is_before = |entry: &Entry, other: usize, margin| {
            orders.iter().all(|&order| {
                let [own, other] =
                    [entry, &self.all[other]].map(|it| it.time.resolve(order, &TimeZone::UTC));
                own.zip(other).is_some_and(|(own, other)| other.duration_since(own) > margin)
            })
        };
        let is_older = |entry: &&Entry| {
            entry.message.is_some() && is_before(entry, host, SignedDuration::ZERO)
        };
        let entry = &self.all[at];
        if self.all[host].message.is_none() || !is_older(&entry) {
            return 0;
        }
        if entry.is_within_message {
            return 1;
        }
        // Line ends that mark a message are believed, unless an editor has evidently changed them.
        let is_misplaced = is_repeated || is_before(entry, first, MAX_SETBACK);
        if self.has_marked_ends && !is_misplaced {
            return 0;
        }
        if !is_before(entry, host, MAX_SETBACK) {
            return usize::from(is_repeated);
        }
        let run = self.all[at..].iter().take(MAX_PASTED + 1).take_while(is_older).count();
        let goes_on =
            self.all.get(at + run).is_some_and(|next| !is_before(next, host, SignedDuration::ZERO));
        let is_last_message = at + run == self.all.len() && is_misplaced;
        if run <= MAX_PASTED && (goes_on || is_last_message) { run } else { 0 }
    }
}

/// People also start lines with a date, so one that is in doubt needs a sender.
fn starts_entry(line: &Stamped<'_>, style: Style) -> bool {
    let is_plain = line.style == style && line.time.is_some();
    let could_be_stamp = match line.style {
        Style::Brackets => true,
        Style::Dash => numbers(line.stamp) > 4,
        Style::Colon | Style::Space => false,
    };
    is_plain || (could_be_stamp && sender(line.rest).is_some())
}

fn message(rest: &str, style: Style, is_line_marked: bool) -> Option<(String, String)> {
    let (sender, body) = sender(rest)?;
    let body = match style {
        Style::Brackets | Style::Colon => body::read(body, is_line_marked),
        // On Android a notice has no sender, so a mark says nothing.
        Style::Dash | Style::Space => body::read(body.trim_start_matches(MARKS), false),
    };
    match body {
        Body::Words(words) => Some((sender, placeholder::typed(words, is_line_marked).to_owned())),
        Body::Notice => None,
    }
}
