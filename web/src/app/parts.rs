//! The pieces that several pages share.

use std::collections::BTreeMap;
use std::io;

use jiff::civil::Date;
use maud::{Markup, html};
use qrcodegen::{QrCode, QrCodeEcc};
use tapestry_client::calendar::{date, timestamp};
use tapestry_client::ledger::{Days, Kind, Scope, Time};
use tapestry_client::{Document, Request, account_kind};
use tapestry_report::calendar::Period;
use tapestry_report::words;

/// Longer text is too much to paste, and is offered as a file alone.
const LONGEST_PASTE: usize = 100_000;
const MOST_KINDS_LISTED: usize = 20;
/// The blank border that a scanner needs, in modules.
const QUIET_ZONE: i32 = 4;

/// The top of a page.
pub(super) fn opening(title: &str, lead: &str) -> Markup {
    html! { section.opening { h1 { (title) } @if !lead.is_empty() { p.lead { (lead) } } } }
}

/// Links to go on by: each an address, a title and a sentence.
pub(super) fn doors(doors: &[(&str, &str, &str)]) -> Markup {
    html! { ul.doors { @for (page, title, words) in doors { li { a href=(page) { h2 { (title) } p { (words) } } } } } }
}

/// How a history goes on growing.
pub(super) fn keeping_up() -> Markup {
    html! {
        p.aside.after {
            "A history counts from when the ledger sees it, within three days of each post. On a computer, "
            code { "tapestry watch" } " follows your accounts and commits new posts by itself, with the same 24 words."
        }
    }
}

/// A place to drop or choose a file, which sends its form at once.
pub(super) fn drop_zone(title: &str, hint: &str) -> Markup {
    html! { label.drop { input type="file" name="file"; b { (title) } small { (hint) } } }
}

/// A link, a file or its pasted text, as `Form::sent` reads them.
pub(super) fn document_fields(what: &str) -> Markup {
    html! {
        label { "Paste the link or the text" textarea name="text" rows="2" spellcheck="false" autocapitalize="none" {} }
        div.buttons { button { "Open the " (what) } }
        (drop_zone("Or choose its file", "or drop it here"))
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

/// A document to pass on as text, or as the file that `action` saves under its `id`.
pub(super) fn handover(action: &str, id: &str, document: &Document) -> Markup {
    let text = document.to_string();
    let is_short = text.len() <= LONGEST_PASTE;
    html! {
        form data-action=(action) {
            input type="hidden" name="id" value=(id);
            @if is_short { label { "The " (document.kind()) " as text" textarea readonly rows="4" { (text) } } }
            div.buttons {
                button.plain { "Save as a file" }
                @if is_short { button.plain type="button" data-copy { "Copy the text" } }
            }
        }
    }
}

/// A link to pass on: to share, to copy, or to show to a camera.
pub(super) fn link_handover(url: &str) -> Markup {
    html! {
        div.handover {
            form {
                label { "The link" textarea readonly rows="3" { (url) } }
                div.buttons {
                    button type="button" data-share { "Send it…" }
                    button.plain type="button" data-copy { "Copy the link" }
                }
            }
            @if let Some(code) = qr_code(url) { figure { (code) figcaption { "The same link, for a camera." } } }
        }
    }
}

/// What a verifier wrote of itself.
pub(super) fn note(note: &str) -> Markup {
    html! { @if note.trim().is_empty() { "No note" } @else { q { (words::passage(note)) } } }
}

/// 128 random bits.
pub(super) fn secret() -> io::Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|why| io::Error::other(why.to_string()))?;
    Ok(hex::encode(bytes))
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
        @for (index, kind) in scope.kinds.iter().enumerate() { @if index > 0 { ", " } (kind_name(kind)) }
    }
}

pub(super) fn kind_name(kind: &Kind) -> Markup {
    html! { @if *kind == account_kind() { "proved accounts" } @else { (words::name(kind.as_str())) } }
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
        svg.qr viewBox={ "0 0 " (side) " " (side) } role="img" aria-label="The link as a QR code" {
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
