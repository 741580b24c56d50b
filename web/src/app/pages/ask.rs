//! The verifier's desk: making a request, and where its answers are dropped. It needs no wallet.

use std::time::Duration;

use maud::{Markup, html};
use tapestry_client::ledger::Scope;
use tapestry_client::{Document, MAX_NOTE_BYTES, Request, account_kind, calendar};
use tapestry_import::kind;

use super::{answers, waiting};
use crate::app::form::Form;
use crate::app::job::{Job, Reply};
use crate::app::parts::{day_fields, document_fields, opening, when};
use crate::app::problem::Outcome;
use crate::app::trays::Tray;

const LIFETIMES: [(u16, &str); 3] = [(7, "A week"), (1, "A day"), (30, "30 days")];
const KINDS: [(&str, &str); 6] = [
    (kind::POST, "Posts"),
    (kind::REPLY, "Replies"),
    (kind::ARTICLE, "Articles"),
    (kind::COMMIT, "Commits"),
    (kind::MESSAGE, "Messages"),
    (kind::EMAIL, "Emails"),
];

pub(super) fn page(job: &Job) -> Outcome<Markup> {
    let requests = job.tray(Tray::Asked)?.requests()?;
    Ok(html! {
        (opening("Check someone’s history", "Send them a link. Their answer is checked against the ledger, and drawn for you to judge."))
        div.columns {
            section {
                h2 { "Ask" }
                form data-action="request" {
                    (note_field())
                    label {
                        "The account that you are talking to"
                        input name="account" spellcheck="false" autocapitalize="none" placeholder="optional";
                        small { "Asks them to show that this very account is theirs: @name@server, bluesky:HANDLE or github:NAME." }
                    }
                    details { summary { "Ask for less than everything, or for longer" } (choices()) }
                    div.buttons { button { "Ask" } }
                }
            }
            section {
                h2 { "Open what you were sent" }
                form data-action="open-answer" {
                    label { "What to call them" input name="name" placeholder="optional"; }
                    @if !requests.is_empty() {
                        label {
                            "It must answer"
                            select name="id" {
                                option value="" { "Any request of mine" }
                                @for (id, request) in &requests { option value=(id) { (when(request.issued())) " " (request.note()) } }
                            }
                        }
                    }
                    (document_fields("answer"))
                }
            }
        }
        (waiting::list(job)?)
        (answers::list(job))
    })
}

pub(super) fn note_field() -> Markup {
    html! {
        label {
            "Who you are, and whom you are asking"
            input name="note" maxlength=(MAX_NOTE_BYTES) placeholder="optional";
            small { "They see this first." }
        }
    }
}

/// Any field may be absent. Then it asks for everything, for a week.
pub(super) fn request(job: &Job, form: &Form) -> Outcome<Reply> {
    let client = job.client()?;
    let asker = job.app.home.asker()?;
    let days = form.days(calendar::all_until(calendar::now()))?;
    let scope = Scope { days, kinds: form.kinds()? };
    let lifetime = form.optional::<u16>("lifetime")?;
    let lifetime =
        lifetime.map_or(Request::USUAL_LIFETIME, |days| Duration::from_hours(24) * days.into());
    let mut request =
        Request::new(&asker, client.network(), scope, form.text("note").trim(), lifetime)?;
    if let Some(account) = form.optional("account")? {
        request = request.naming(&asker, client.network(), &account)?;
    }
    let (id, _) = job.tray(Tray::Asked)?.keep(&Document::Request(request.into()))?;
    Ok(Reply::Go(format!("asked?id={id}")))
}

fn choices() -> Markup {
    html! {
        div.fields {
            (day_fields(None, None))
            fieldset {
                legend { "Only these kinds" }
                label.choice { input type="checkbox" name="kind" value=(account_kind()); "Proved accounts" }
                @for (kind, name) in KINDS { label.choice { input type="checkbox" name="kind" value=(kind); (name) } }
            }
            label { "Good for" select name="lifetime" { @for (days, name) in LIFETIMES { option value=(days) { (name) } } } }
        }
    }
}
