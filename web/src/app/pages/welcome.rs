//! The first page, and the lesson on the pictures.

use maud::{Markup, PreEscaped, html};
use tapestry_report::tutorial::{emblem, legend, tutorial};

use super::{ask, share, waiting};
use crate::app::job::Job;
use crate::app::parts::{doors, opening};

const DOORS: [(&str, &str, &str); 4] = [
    (
        "#accounts",
        "Prove an old account",
        "Show today that you have been on Mastodon, Bluesky or GitHub for years. It takes a minute.",
    ),
    (
        "#history",
        "Prove my history",
        "Add your posts from an export. Then choose who may see their pattern, and for which days.",
    ),
    (
        "#share",
        "Answer, or publish a link",
        "Open a request that you were sent, or let every visitor of your page check you.",
    ),
    ("#network", "Inspect the network", "See who keeps the ledger, and how it stands."),
];

pub(super) fn page(job: &Job) -> Markup {
    html! {
        (share::unanswered_list(job))
        // With no network yet there are none.
        @if let Ok(requests) = waiting::list(job) { (requests) }
        section.hero {
            div {
                h1 { "Have they really been around?" }
                p.lead { "A long, consistent history is slow to fake. Send a match, a seller or a campaign a link, and they can prove theirs without showing a word of it." }
                form.narrow.after data-action="request" {
                    (ask::note_field())
                    div.buttons { button { "Ask" } a.button.plain href="#verify" { "More choices" } }
                }
            }
            figure { (PreEscaped(emblem())) figcaption { "Four weeks of a generated history. " a href="#learn" { "How to read it" } } }
        }
        (doors(&DOORS))
    }
}

pub(super) fn lesson() -> Markup {
    html! {
        (opening("How to read the pictures", "They show when somebody was active, when the ledger saw it, and whether it is of a piece. They give no score: the judgement is yours."))
        dl.three {
            div { dt { "The years" } dd { "A column to a year and a bar to a month, with ink only where something is proved. A new key is nearly blank." } }
            div { dt { "The pie" } dd { "The last day, week, fortnight and four weeks, from the centre outwards. Each ring runs clockwise from the top." } }
            div { dt { "The slash" } dd { "Four weeks, a week to a row. A stitch that leans backwards holds activity unlike the rest." } }
            div { dt { "The long view" } dd { "The whole range. A thread ties each bar to the time the network saw it. Threads that gather into a knot were added afterwards." } }
        }
        section { h2 { "Four histories" } (PreEscaped(tutorial())) }
        section { h2 { "The marks" } (PreEscaped(legend())) }
    }
}

/// The lesson, on the way from a new wallet to the page that was asked for.
pub(super) fn first_lesson() -> Markup {
    html! { (lesson()) form.onward data-action="reload" { div.buttons { button { "Continue" } } } }
}
