//! The pieces that several pages share.

use std::collections::BTreeMap;

use jiff::civil::Date;
use maud::{Markup, html};
use qrcodegen::{QrCode, QrCodeEcc};
use tapestry_client::calendar::{date, timestamp};
use tapestry_client::ledger::{Days, Scope, Time};
use tapestry_client::{Document, Request};
use tapestry_report::calendar::Period;
use tapestry_report::words;

use super::guard::secret;
use super::job::Job;
use super::problem::Outcome;
use super::session::Download;

/// Longer text is too much to paste, and is offered as a file alone.
const LONGEST_PASTE: usize = 100_000;
const MOST_KINDS_LISTED: usize = 20;
/// The blank border that a scanner needs, in modules.
const QUIET_ZONE: i32 = 4;

/// The top of a page.
pub(super) fn opening(title: &str, lead: &str) -> Markup {
    html! { section.opening { h1 { (title) } @if !lead.is_empty() { p.lead { (lead) } } } }
}

/// A place to drop or choose a file, which sends its form at once.
pub(super) fn drop_zone(title: &str, hint: &str) -> Markup {
    html! { label.drop { input type="file" name="file"; b { (title) } small { (hint) } } }
}

/// A file or its pasted text, as `Form::document` reads them.
pub(super) fn document_fields(what: &str) -> Markup {
    html! {
        (drop_zone(&format!("Drop the {what} here"), "or choose its file"))
        label { "Or paste its text" textarea name="text" rows="2" spellcheck="false" placeholder="tapestry:1:…" {} }
        div.buttons { button { "Open the " (what) } }
    }
}

/// The two dates that `Form::days` reads.
pub(super) fn day_fields(since: Option<Date>, until: Option<Date>) -> Markup {
    html! {
        div.row {
            label { "First day" input type="date" name="since" value=[since]; }
            label { "Last day" input type="date" name="until" value=[until]; }
        }
    }
}

/// A lone button that runs `action` on `id`.
pub(super) fn button(action: &str, id: &str, label: &str) -> Markup {
    html! { form.inline data-action=(action) { input type="hidden" name="id" value=(id); button.plain { (label) } } }
}

/// A document to pass on: as a file, as text and, if it fits, as a QR code.
pub(super) fn handover(job: &Job, document: &Document) -> Outcome<Markup> {
    let (id, kind, text) = (secret()?, document.kind(), document.to_string());
    let code = matches!(document, Document::Request(_)).then(|| qr_code(&text)).flatten();
    let shown = html! {
        div.handover {
            form data-action="save" {
                input type="hidden" name="id" value=(id);
                @let short = text.len() <= LONGEST_PASTE;
                @if short { label { "The " (kind) " as text" textarea readonly rows="6" { (text) } } }
                div.buttons {
                    button { "Save as a file" }
                    @if short { button.plain type="button" data-copy { "Copy the text" } }
                }
            }
            @if let Some(code) = code { figure { (code) figcaption { "The same text, for a camera." } } }
        }
    };
    job.session()
        .outbox
        .push((id, Download { name: format!("tapestry-{kind}.txt"), text: text + "\n" }));
    Ok(shown)
}

pub(super) fn when(time: Time) -> String {
    words::moment(timestamp(time).as_second())
}

pub(super) fn days(days: Days) -> String {
    words::days(Period::days(date(days.since), date(days.until)))
}

/// "3 Mar to 9 Apr 2026; post, reply"
pub(super) fn scope(scope: &Scope) -> Markup {
    html! {
        (days(scope.days)) "; "
        @if scope.kinds.is_empty() { "all kinds" }
        @for (index, kind) in scope.kinds.iter().enumerate() { @if index > 0 { ", " } (words::name(kind.as_str())) }
    }
}

/// Its days and kinds, and any account that it names.
pub(super) fn asked(request: &Request) -> Markup {
    html! {
        (scope(request.scope()))
        @if let Some(account) = request.account() { "; and proof of holding " (words::name(&account.to_string())) }
    }
}

/// "post: 12, reply: 3"
pub(super) fn by_kind<'a>(kinds: impl Iterator<Item = &'a str>) -> Markup {
    let mut counts = BTreeMap::<&str, u64>::new();
    kinds.for_each(|kind| *counts.entry(kind).or_default() += 1);
    html! {
        @for (index, (kind, count)) in counts.iter().take(MOST_KINDS_LISTED).enumerate() {
            @if index > 0 { ", " }
            (words::name(kind)) ": " (words::number(*count))
        }
        @if counts.len() > MOST_KINDS_LISTED { ", and " (words::counted(counts.len() - MOST_KINDS_LISTED, "other kind")) }
    }
}

fn qr_code(text: &str) -> Option<Markup> {
    let code = QrCode::encode_text(text, QrCodeEcc::Low).ok()?;
    let side = code.size() + 2 * QUIET_ZONE;
    Some(html! {
        svg.qr viewBox={ "0 0 " (side) " " (side) } role="img" aria-label="The request as a QR code" {
            path d={
                @for y in 0..code.size() {
                    @for x in (0..code.size()).filter(|&x| code.get_module(x, y)) {
                        "M" (x + QUIET_ZONE) " " (y + QUIET_ZONE) "h1v1h-1z"
                    }
                }
            } {}
        }
    })
}
