//! The verifier's desk: making a request, and where its answers are dropped.

use std::collections::BTreeSet;
use std::time::Duration;

use maud::{Markup, html};
use tapestry_client::ledger::{Days, Kind, Scope};
use tapestry_client::{Document, MAX_NOTE_BYTES, Request, calendar};
use tapestry_import::kind::normalise;
use tapestry_report::calendar::DAY;
use tapestry_report::words;

use super::answers;
use crate::app::form::Form;
use crate::app::job::{Job, Reply};
use crate::app::parts::{self, day_fields, document_fields, handover, opening, when};
use crate::app::problem::Outcome;

const LIFETIMES: [(u16, &str); 3] = [(7, "A week"), (1, "A day"), (30, "30 days")];

pub(super) fn page(job: &Job) -> Outcome<Markup> {
    job.ready()?;
    let (usual, requests) = (last_year(), job.session().requests.clone());
    Ok(html! {
        (opening("Check someone’s history", "Send them a request. Their answer is checked against the ledger, and drawn for you to judge."))
        div.columns {
            section {
                h2 { "1. Ask" }
                form data-action="request" {
                    label {
                        "Who you are, and whom you are asking"
                        textarea name="note" rows="2" maxlength=(MAX_NOTE_BYTES) {}
                        small { "They see this first, which exposes a request that was passed to somebody else." }
                    }
                    label {
                        "The account that you are talking to"
                        input name="account" spellcheck="false" autocapitalize="none" placeholder="optional: @name@server, bluesky:HANDLE, github:NAME";
                        small { "Asks them to show that this very account is theirs." }
                    }
                    (day_fields(Some(calendar::date(usual.since)), Some(calendar::date(usual.until))))
                    div.row {
                        label { "Only these kinds" input name="kinds" placeholder="all, or: post, reply"; }
                        label { "Good for" select name="lifetime" { @for (days, name) in LIFETIMES { option value=(days) { (name) } } } }
                    }
                    div.buttons { button { "Make the request" } }
                }
            }
            section {
                h2 { "2. Open the answer" }
                form data-action="open-answer" {
                    label { "What to call them" input name="name" placeholder="optional"; }
                    @if !requests.is_empty() {
                        label {
                            "It must answer"
                            select name="expected" {
                                option value="" { "Any request of mine" }
                                @for request in requests.iter().rev() {
                                    option value=(Document::Request(request.clone().into())) { (when(request.issued())) " " (request.note()) }
                                }
                            }
                        }
                    }
                    (document_fields("answer"))
                }
            }
        }
        (answers::list(job))
    })
}

pub(super) fn request(job: &Job, form: &Form) -> Outcome<Reply> {
    let (client, wallet) = job.ready()?;
    let scope = Scope { days: form.days(last_year())?, kinds: kinds(form.text("kinds"))? };
    let lifetime =
        Duration::from_secs(u64::from(form.parse::<u16>("lifetime")?) * DAY.unsigned_abs());
    let mut request =
        Request::new(&wallet, client.network(), scope, form.text("note").trim(), lifetime)?;
    if let Some(account) = form.optional("account")? {
        request = request.naming(&wallet, client.network(), &account)?;
    }
    job.session().requests.push(request.clone());
    Ok(Reply::Page(html! {
        (opening("Send them this request", "They open it under Share in their own Tapestry. You can send the same one to several people."))
        p.notice { "It asks for " (parts::asked(&request)) ". It is good until " (when(request.expires())) "." }
        @if !request.note().is_empty() { p.notice { q { (words::passage(request.note())) } } }
        (handover(job, &Document::Request(request.into()))?)
        div.buttons { a.button.plain href="#verify" { "I have their answer" } }
    }))
}

fn last_year() -> Days {
    calendar::year_until(calendar::now())
}

/// Kinds as they are typed, between commas. "All" is what the field itself suggests for none.
fn kinds(typed: &str) -> Outcome<BTreeSet<Kind>> {
    let named = typed
        .split(',')
        .map(str::trim)
        .filter(|kind| !kind.is_empty() && !typed.trim().eq_ignore_ascii_case("all"));
    named
        .map(|kind| {
            normalise(kind)
                .unwrap_or_default()
                .parse::<Kind>()
                .map_err(|why| why.to_string().into())
        })
        .collect()
}
