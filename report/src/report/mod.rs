//! The report: what was proved, drawn and then listed, with no score and no verdict.

mod disclosure;
mod facts;
mod plain;
mod summary;

use jiff::Timestamp;
use maud::{Markup, PreEscaped, html};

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
    /// Records erased under days that the grant does not touch.
    pub(crate) erased_elsewhere: u64,
    /// The revocation of the subject's key.
    pub(crate) revocation: Option<Revocation>,
    /// The models that encoded the records.
    pub(crate) models: Vec<String>,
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

    /// The time up to which nothing is missing.
    pub fn complete_as_of(&self) -> Timestamp {
        self.complete_as_of
    }

    /// The whole report, for a page that has its own frame.
    #[doc(hidden)]
    pub fn content(&self) -> Markup {
        let tally = Tally::of(&self.timeline.marks);
        html! {
            (summary::opening(self, &tally))
            (self.whole_range())
            (self.four_weeks())
            section {
                h2 { "How to read the pictures" }
                (PreEscaped(legend()))
                details { summary { "Four examples" } (PreEscaped(tutorial())) }
            }
            (facts::facts(self, &tally))
            footer {
                "This page states facts and makes no judgement. It does not say who holds the key, or
                that what they posted is true. Anyone can edit a saved page, so rely only on a report
                that you made yourself."
            }
        }
    }

    /// The headline, the notices and the figures.
    #[doc(hidden)]
    pub fn opening(&self) -> Markup {
        summary::opening(self, &Tally::of(&self.timeline.marks))
    }

    /// The report in four narrow rows, to line up with other subjects'.
    #[doc(hidden)]
    pub fn card(&self) -> Markup {
        let (timeline, tally) = (&self.timeline, Tally::of(&self.timeline.marks));
        let end = timeline.picture_end(self.complete_as_of);
        html! {
            div {
                p.subject { (words::name(&self.subject)) }
                p.headline { (summary::headline(timeline, &tally)) }
                (summary::notices(self))
            }
            figure.recent {
                (PreEscaped(pie(timeline, end)))
                (PreEscaped(slash(timeline, end)))
                figcaption {
                    "The four weeks to " (words::day(end.as_second())) "."
                    @if let Some(silence) = timeline.closing_silence(self.complete_as_of) {
                        " " b { "No record for the " (words::duration(silence.length())) " that follow." }
                    }
                }
            }
            (PreEscaped(long_view(timeline, self.complete_as_of)))
            (summary::figures(self, &tally))
        }
    }

    fn whole_range(&self) -> Markup {
        html! {
            section {
                h2 { "The long view" }
                p.aside {
                    "A thread ties each bar to the time the ledger saw it. Straight threads were
                    witnessed as they happened. Threads that gather into a knot were added afterwards."
                }
                (PreEscaped(long_view(&self.timeline, self.complete_as_of)))
                details {
                    summary { "The same as a table" }
                    (long_view_table(&self.timeline, self.complete_as_of))
                }
            }
        }
    }

    fn four_weeks(&self) -> Markup {
        let end = self.timeline.picture_end(self.complete_as_of);
        html! {
            section {
                h2 { "The four weeks to " (words::day(end.as_second())) }
                @if let Some(silence) = self.timeline.closing_silence(self.complete_as_of) {
                    p.aside {
                        "These are the last active weeks. " b {
                            "No record was disclosed for the " (words::duration(silence.length())) " that follow"
                        }
                        ", up to " (words::day(silence.last())) "."
                    }
                }
                div.pair {
                    figure {
                        (PreEscaped(pie(&self.timeline, end)))
                        figcaption {
                            b { "The pie. " }
                            "Each ring runs clockwise from the top and ends at the same moment.
                            The nearer the centre, the closer the look."
                        }
                    }
                    figure {
                        (PreEscaped(slash(&self.timeline, end)))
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
