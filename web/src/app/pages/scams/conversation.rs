//! One conversation, with its marks, its trust curve, and what the user can do about it.

use std::ops::Range;

use maud::{Markup, html};
use tapestry_guard::{Account, Contact, Mark, Message, Review, Step};
use tapestry_report::words;

use super::{Listed, current, pictures};
use crate::app::form::Form;
use crate::app::job::Job;
use crate::app::problem::Outcome;

const PAGE_MESSAGES: usize = 100;
/// Longer than any letter, short of what would stall a browser.
const LONGEST_MESSAGE: usize = 50_000;

pub(in crate::app::pages) fn page(job: &Job, form: &Form) -> Outcome<Markup> {
    let review = current(job)?.review;
    let index =
        form.parse::<usize>("id").ok().filter(|&it| it < review.memory().conversations().len());
    let listed = index.and_then(|index| Listed::new(&review, index));
    let Listed { index, sender, is_warned, is_checked, .. } =
        listed.ok_or("this conversation is no longer open; choose one under Guard")?;
    let (conversation, steps) = (&review.memory().conversations()[index], review.steps(index));
    let warned_at = steps.iter().position(|step| step.as_ref().is_some_and(|step| step.warning));
    let last_page = (steps.len() - 1) / PAGE_MESSAGES;
    let usual_page = warned_at.map_or(last_page, |at| at / PAGE_MESSAGES);
    let page = form.optional("page")?.unwrap_or(usual_page).min(last_page);
    let shown = conversation.messages.iter().zip(steps).enumerate();
    let turn = |page: usize, label| html! { a.button.plain href={ "#conversation?id=" (index) "&page=" (page) } { (label) } };
    Ok(html! {
        section.opening {
            h1 { (words::name(sender.name())) @if is_warned { " may be a scammer" } }
            p.lead {
                @if is_warned { "Do not answer, pay or follow a link until you have checked by another way. You can ask them to prove an old account. Many honest people cannot, and a scammer may have bought one." }
                @else if sender.safe { "They are on your safe list." }
                @else if !is_checked { "This is not checked: the guard cannot read its language." }
                @else { "There is no warning here, which is no proof that they are honest." }
            }
            div.buttons {
                form.inline data-action="guard-request" { button.plain[!is_warned] { "Ask for their history" } }
                a.button.plain href="#guard" { "All conversations" }
            }
        }
        (pictures::trust_curve(&review, steps, sender))
        div.guarded {
            section {
                h2 { "The conversation" }
                ol.messages {
                    @for (at, (message, step)) in shown.skip(page * PAGE_MESSAGES).take(PAGE_MESSAGES) {
                        (said(&review, &conversation.channel, at, message, step.as_ref(), warned_at == Some(at)))
                    }
                }
                div.buttons {
                    @if page > 0 { (turn(page - 1, "Earlier messages")) }
                    @if page < last_page { (turn(page + 1, "Later messages")) }
                }
            }
            aside { (drafting(sender)) (standing(&review, sender)) }
        }
    })
}

/// Somebody's text with these bytes marked. Marks that overlap become one.
pub(super) fn marked(text: &str, spans: impl Iterator<Item = Range<usize>>) -> Markup {
    let end = text.floor_char_boundary(LONGEST_MESSAGE);
    let mut spans = Vec::from_iter(spans.filter(|span| span.end <= end));
    spans.sort_by_key(|span| span.start);
    spans.dedup_by(|next, kept| {
        let overlaps = next.start <= kept.end;
        kept.end = if overlaps { kept.end.max(next.end) } else { kept.end };
        overlaps
    });
    let plain = |part: Range<usize>| {
        String::from_iter(
            text[part].chars().map(|c| if c == '\n' { c } else { words::harmless(c) }),
        )
    };
    let gaps = std::iter::once(0).chain(spans.iter().map(|span| span.end));
    html! {
        bdi {
            @for (from, span) in gaps.zip(&spans) { (plain(from..span.start)) mark { (plain(span.clone())) } }
            (plain(spans.last().map_or(0, |last| last.end)..end))
            @if end < text.len() { "…" }
        }
    }
}

fn said(
    review: &Review,
    channel: &str,
    at: usize,
    message: &Message,
    step: Option<&Step>,
    is_first_warning: bool,
) -> Markup {
    let marks = step.map_or(&[][..], |step| &step.marks);
    let spans = marks.iter().filter(|mark| !mark.ignored).filter_map(|mark| mark.span.clone());
    let mut terms = Vec::<(&Mark, f32)>::new();
    for mark in marks {
        match terms.iter_mut().find(|(first, _)| first.term == mark.term) {
            Some((_, cost)) => *cost += mark.cost,
            None => terms.push((mark, mark.cost)),
        }
    }
    html! {
        li.mine[message.mine] {
            small {
                (at + 1) " · " @if message.mine { "You" } @else { (words::name(&message.party)) }
                @if let Some(time) = message.time { " · " (words::moment(time.as_second())) }
                @if let Some(step) = step { " · trust " (format!("{:.2}", step.trust)) }
                @if is_first_warning { " " b.badge { "Warning" } }
            }
            p.said { (marked(&message.text, spans)) }
            @if !terms.is_empty() {
                form data-action="guard-say" {
                    input type="hidden" name="who" value=(Account::new(channel, &message.party));
                    ul.reasons { @for (mark, cost) in terms { (reason(review, mark, cost)) } }
                }
            }
        }
    }
}

fn reason(review: &Review, mark: &Mark, cost: f32) -> Markup {
    let term = &review.dictionary().term(mark.term).id;
    let (field, label) =
        if mark.ignored { ("heed", "Count it again") } else { ("ignore", "Ignore this") };
    html! {
        li.ignored[mark.ignored] {
            b { @if !mark.ignored { (format!("−{cost:.2}")) } }
            span { (words::passage(&mark.why(review.dictionary()))) }
            button name=(field) value=(term) aria-label={ (label) ": " (term) } { (label) }
        }
    }
}

fn drafting(to: &Contact) -> Markup {
    html! {
        section {
            h2 { "Check a reply" }
            form data-action="guard-draft" data-into="directives" {
                input type="hidden" name="who" value=(to.accounts[0]);
                // A browser's spelling service could send the draft away.
                label { "Your draft" textarea name="draft" rows="4" spellcheck="false" required {} }
                div.buttons { button { "Check it" } }
            }
            div #directives aria-live="polite" {}
        }
    }
}

fn standing(review: &Review, contact: &Contact) -> Markup {
    let initial = contact.initial;
    let who = html! { input type="hidden" name="who" value=(contact.accounts[0]); };
    html! {
        section {
            h2 { "About them" }
            dl.facts {
                dt { "Accounts" }
                dd { @for account in &contact.accounts { div { (words::name(&account.to_string())) } } }
                dt { "Mutual" }
                dd {
                    (contact.mutual.len())
                    small { @for &friend in contact.mutual.iter().take(5) { div { (words::name(review.contacts()[friend].name())) } } }
                }
                dt { "Starts at" }
                dd {
                    (format!("{:.2}, and {:.2} after 90 days", initial.of_newcomer(), initial.established()))
                    small { (format!("Contact {:.2}, mutual {:.2}, topics {:.2}, profile {:.2}", initial.amount, initial.mutual, initial.topics, initial.profile)) }
                }
            }
            form data-action="guard-say" {
                (who)
                label { "Your own say, from 0 to 1" input type="number" name="trust" min="0" max="1" step="any" value=[initial.own_say.map(|it| it.get())]; }
                div.buttons {
                    button.plain { "Set their trust" }
                    @if contact.safe { button.plain name="safe" value="no" { "Take off the safe list" } }
                    @else { button.plain name="safe" value="yes" { "Put on the safe list" } }
                }
            }
        }
    }
}
