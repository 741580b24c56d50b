//! The report: what was proved, drawn and then listed, with no score and no verdict.

mod disclosure;
mod facts;
mod plain;
mod proven;
mod summary;
mod writing;

use jiff::Timestamp;
use maud::{Markup, PreEscaped, html};
use tapestry_evidence::account::{Account, Address};
use tapestry_evidence::calendar::date;

pub use self::plain::{account_json, account_text};
use self::proven::Proven;
use crate::page::page;
use crate::pictures::{Tally, long_view, long_view_table, pie, slash};
use crate::timeline::Timeline;
use crate::tutorial::{legend, tutorial};
use crate::words;

/// A verified disclosure. The report repeats these facts and checks none of them.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    /// The subject's `did:key`.
    pub(crate) subject: String,
    /// The network's name.
    pub(crate) network: String,
    /// The records disclosed.
    pub(crate) timeline: Timeline,
    /// The kinds granted; empty for all.
    pub(crate) kinds: Vec<String>,
    /// The kinds requested; empty for all.
    pub(crate) asked_kinds: Vec<String>,
    /// The verifier's own note on the request.
    pub(crate) note: String,
    /// Whether the subject made the request itself, for a standing link.
    pub(crate) is_standing: bool,
    /// When the request was made.
    pub(crate) asked_at: Timestamp,
    /// When the subject granted it.
    pub(crate) answered_at: Timestamp,
    /// The time of the final block that the proofs lead to.
    pub(crate) complete_as_of: Timestamp,
    /// That block's height.
    pub(crate) final_height: u64,
    /// Whether the records and proofs came packed in the grant.
    pub(crate) offline: bool,
    /// When the ledger first saw any of the disclosed records.
    pub(crate) first_witnessed: Option<Timestamp>,
    /// The earliest time of anything by this key that the proof shows, granted or not.
    pub(crate) earliest_trace: Option<Timestamp>,
    /// The accounts that members vouched for: any that is named, and then the oldest first.
    pub(crate) accounts: Vec<Account>,
    /// The account that the request asked for by name.
    pub(crate) asked_account: Option<Address>,
    /// Accounts that are left out because too few of their statements hold.
    pub(crate) unproven_accounts: u64,
    /// Records seen to exist but left sealed.
    pub(crate) outside_grant: u64,
    /// Records in the range that are left out because the ledger saw them before their day.
    pub(crate) predated: u64,
    /// Why the detector failed, if it did.
    pub(crate) detector_failure: Option<String>,
    /// Records in the range that were committed after the grant was made.
    pub(crate) added_since: u64,
    /// Records that no lake has, of unknown days.
    pub(crate) lost: u64,
    /// Whether most posts nearly repeat another.
    pub(crate) repetitive: bool,
    /// Records erased under days that the grant does not touch.
    pub(crate) erased_elsewhere: u64,
    /// The revocation of the subject's key.
    pub(crate) revocation: Option<Revocation>,
    /// The models that encoded the records.
    pub(crate) models: Vec<String>,
    /// The date of the first record of each model but the first.
    pub(crate) model_changes: Vec<Timestamp>,
    /// For a devnet whose clock ran fast, the time until which it did.
    pub(crate) rehearsal_until: Option<Timestamp>,
}

/// A subject's statement that their key is no longer theirs alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Revocation {
    /// The time from which the key is disowned.
    pub(crate) from: Timestamp,
    /// When the ledger saw the statement.
    pub(crate) witnessed: Timestamp,
}

impl Report {
    /// One HTML file that loads nothing and runs nothing.
    pub fn html(&self) -> String {
        page("Report on a history", &self.content())
    }

    /// Whose history it is, as a `did:key`.
    pub fn subject(&self) -> &str {
        &self.subject
    }

    /// What the pictures are drawn from.
    pub fn timeline(&self) -> &Timeline {
        &self.timeline
    }

    /// Whether members vouched for any account.
    pub fn has_accounts(&self) -> bool {
        !self.accounts.is_empty()
    }

    /// The time up to which nothing is missing.
    pub fn complete_as_of(&self) -> Timestamp {
        self.complete_as_of
    }

    /// The whole report, for a page that has its own frame.
    #[doc(hidden)]
    pub fn content(&self) -> Markup {
        let (proven, drawn) = (Proven::of(self), self.drawn());
        html! {
            (self.opening())
            (proven.accounts())
            @if let Some(timeline) = &drawn {
                @let tally = Tally::of(&timeline.marks);
                section { h2 { "Since this key was first seen" } (summary::figures(self, timeline)) }
                @if tally.late > tally.timely {
                    // They are drawn hollow, but a glance would still take them for a history.
                    details { summary { "The dates that these posts claim, which nothing proves" } (self.pictures(timeline)) }
                } @else { (self.pictures(timeline)) }
            }
            (facts::facts(self, &Tally::of(&self.timeline.marks)))
            footer {
                "This page states facts and makes no judgement. It does not say who holds the key, or
                that what they posted is true. Anyone can edit a saved page, so rely only on a report
                that you made yourself."
            }
        }
    }

    /// What a phone's first screen holds.
    #[doc(hidden)]
    pub fn opening(&self) -> Markup {
        let proven = Proven::of(self);
        html! {
            section.opening {
                h1 { (proven.headline()) }
                (proven.picture())
                (proven.limits())
                (summary::notices(self))
            }
        }
    }

    /// The report in four narrow rows, to line up with other subjects'.
    #[doc(hidden)]
    pub fn card(&self) -> Markup {
        let (proven, drawn) = (Proven::of(self), self.drawn());
        let timely = drawn
            .as_ref()
            .filter(|it| it.marks.iter().filter(|it| it.late).count() * 2 <= it.marks.len());
        html! {
            div { p.headline { (proven.headline()) } (summary::notices(self)) }
            (proven.picture())
            div { @if let Some(timeline) = timely { (PreEscaped(long_view(timeline, self.complete_as_of))) } }
            div { @if let Some(timeline) = &drawn { (summary::figures(self, timeline)) } }
        }
    }

    /// The posts that may be drawn: none from before the key was first seen, and none at all until
    /// it has been seen on a second day.
    fn drawn(&self) -> Option<Timeline> {
        let proven = Proven::of(self);
        let first = proven.first_day().filter(|_| proven.has_history())?;
        Some(self.timeline.dated_from(date(first))).filter(|timeline| !timeline.marks.is_empty())
    }

    fn pictures(&self, timeline: &Timeline) -> Markup {
        html! {
            (self.whole_range(timeline))
            (self.four_weeks(timeline))
            section {
                h2 { "How to read the pictures" }
                (PreEscaped(legend()))
                details { summary { "Four examples" } (PreEscaped(tutorial())) }
            }
        }
    }

    fn whole_range(&self, timeline: &Timeline) -> Markup {
        html! {
            section {
                h2 { "The long view" }
                p.aside {
                    "A thread ties each bar to the time the network saw it. Straight threads were
                    witnessed as they happened. Threads that gather into a knot were added afterwards."
                }
                (PreEscaped(long_view(timeline, self.complete_as_of)))
                details {
                    summary { "The same as a table" }
                    (long_view_table(timeline, self.complete_as_of))
                }
            }
        }
    }

    fn four_weeks(&self, timeline: &Timeline) -> Markup {
        let end = timeline.picture_end(self.complete_as_of);
        html! {
            section {
                h2 { "The four weeks to " (words::day(end.as_second())) }
                @if let Some(silence) = timeline.closing_silence(self.complete_as_of) {
                    p.aside {
                        "These are the last active weeks. " b {
                            "No post was disclosed for the " (words::duration(silence.length())) " that follow"
                        }
                        ", up to " (words::day(silence.last())) "."
                    }
                }
                div.pair {
                    figure {
                        (PreEscaped(pie(timeline, end)))
                        figcaption {
                            b { "The pie. " }
                            "Each ring runs clockwise from the top and ends at the same moment.
                            The nearer the centre, the closer the look."
                        }
                    }
                    figure {
                        (PreEscaped(slash(timeline, end)))
                        figcaption {
                            b { "The slash. " }
                            "A week to a row, oldest first. A stitch that leans backwards holds
                            activity unlike the rest of this history."
                        }
                    }
                }
            }
        }
    }
}

/// The page for evidence that could not be examined, through nobody's fault.
pub fn lapse_html(reason: &str) -> String {
    let content = html! {
        section.opening {
            h1 { "There is nothing to show." }
            p.notice { b { "Why: " } (words::passage(reason)) }
            p.aside { "That says nothing against its sender. You can ask again." }
        }
    };
    page("Nothing to show", &content)
}

/// The page for evidence that failed a check: what failed, and no picture.
pub fn rejection_html(reason: &str) -> String {
    page("Evidence rejected", &rejection(reason))
}

/// The same, for a page that has its own frame.
pub fn rejection(reason: &str) -> Markup {
    html! {
        section.opening {
            h1 { "This evidence was rejected." }
            p.notice { b { "What failed: " } (words::passage(reason)) }
            p.aside {
                "Nothing is drawn from evidence that fails a check. The fault may lie with the file,
                a node or the sender. You can try another node, or make a new request."
            }
        }
    }
}
