//! What a grant would reveal, said before it is given.

use std::collections::BTreeSet;

use maud::{Markup, html};
use tapestry_client::GrantPlan;
use tapestry_client::ledger::Days;
use tapestry_report::{account_text, words};

use crate::app::parts::{self, by_kind, when};

pub(super) fn reveals(plan: &GrantPlan) -> Markup {
    let request = plan.request();
    let records = plan.records();
    let active: BTreeSet<_> = records.iter().map(|found| found.metadata.day).collect();
    html! {
        ul.points {
            li {
                @if let Some((&since, &until)) = active.first().zip(active.last()) {
                    b { "The time and style of " (words::counted(records.len(), "record")) }
                    " on " (words::counted(active.len(), "day")) ", " (parts::days(Days { since, until }))
                    " (" (by_kind(records.iter().map(|found| found.metadata.kind.as_str()))) ")."
                } @else { b { "That you have no record" } " for these days and kinds." }
            }
            @for account in plan.accounts() {
                li { b { "That you hold " (words::passage(&account_text(account))) ". " } "On a small host that can single the account out, even with no name." }
            }
            @if let Some(asked) = request.account().map(|asked| words::name(&asked.to_string())) {
                li {
                    @if plan.name().is_some() { b { "That it is " (asked) "." } }
                    @else { b { "That you did not show " (asked) ". " } "If it is yours, " a href="#accounts" { "prove it" } " first, and grant its name." }
                }
            }
            li { b { "No text. " } "Style is a vector of numbers, which can still hint at a post’s words." }
            @if plan.glimpsed() > 0 {
                li { b { "The day and kind of " (words::counted(plan.glimpsed(), "other record")) } ", so that they know none is hidden." }
            }
            li { b { "Your key, " } "and anything that you erased: how many records, and from which days." }
            @if plan.scope() != request.scope() { li { b { "That you granted less" } " than they asked for." } }
            li {
                @if plan.is_offline() { b { "For good. " } "A grant with its records packed in cannot be taken back." }
                @else if request.is_lasting() { b { "Until you withdraw it. " } "What anybody fetches by then, they keep." }
                @else { b { "Until " (when(request.expires())) } ", unless you withdraw it. What they fetch by then, they keep." }
            }
        }
    }
}
