//! The years: a column to a year and a bar to a month, with ink only where something is proved.
//!
//! Every subject is drawn to one scale, so age reads as length, and a new key as a blank.

use std::collections::BTreeMap;

use maud::{Markup, html};
use tapestry_evidence::{
    account::{Month, Usage, Volume},
    ledger::Day,
};

use super::SVG;

const LEAST_YEARS: u16 = 10;
const RECENT_DAYS: i32 = 70;
const ROW: u16 = 11;
const BAR: u16 = 9;
const BASELINE: u16 = 12 * ROW + 1;
const HEIGHT: u16 = BASELINE + 19;
/// As many as stay distinct on a phone.
const MOST_LABELS: u16 = 5;
/// With fewer blank years there is no room to say that they are blank.
const LEAST_BLANK_YEARS: u16 = 5;

/// `months` up to the `present` one, as an SVG fragment that a screen reader speaks as `label`.
pub(crate) fn years(months: &BTreeMap<Month, Usage>, present: Month, label: &str) -> Markup {
    let year = |month: Month| month.0 / 12;
    let first = months.keys().next().map_or(year(present), |first| year(*first).min(year(present)));
    let proved = year(present) - first + 1;
    let columns = proved.max(LEAST_YEARS);
    let x = |column: f64| format!("{:.2}%", 100.0 * column / f64::from(columns));
    let column_of = |of: u16| f64::from(columns - 1 - (year(present) - of));
    let blank = columns - proved;
    html! {
        svg.picture.years xmlns=(SVG) width="100%" height=(HEIGHT) role="img" aria-label=(label) {
            @for (month, usage) in months.range(..=present) {
                rect class=(ink(*usage)) x=(x(column_of(year(*month)) + 0.06)) width=(x(0.88))
                    y=(BASELINE - (month.0 % 12 + 1) * ROW) height=(BAR) {}
            }
            line.rule x1="0" x2="100%" y1=(BASELINE) y2=(BASELINE) {}
            @for column in 0..=columns {
                line.rule x1=(x(column.into())) x2=(x(column.into())) y1=(BASELINE) y2=(BASELINE + 4) {}
            }
            @for of in (first..=year(present)).step_by(proved.div_ceil(MOST_LABELS).into()) {
                text.label.middle x=(x(column_of(of) + 0.5)) y=(HEIGHT - 3) { (Month(of * 12).first_day().year()) }
            }
            @if blank >= LEAST_BLANK_YEARS {
                text.label.blank.middle x=(x(f64::from(blank) / 2.0)) y=(BASELINE / 2 + 5) { "Nothing earlier is proved" }
            }
        }
    }
}

/// A key's last weeks, a stitch to a day, since its months alone are too few to tell much.
pub(crate) fn recent_days(days: &BTreeMap<Day, Usage>, today: Day) -> Markup {
    let x = |column: f64| format!("{:.2}%", 100.0 * column / f64::from(RECENT_DAYS));
    let first = Day(today.0.saturating_sub(RECENT_DAYS - 1));
    let label =
        format!("Seen on {} of the last {RECENT_DAYS} days", days.range(first..=today).count());
    html! {
        svg.picture.days xmlns=(SVG) width="100%" height="42" role="img" aria-label=(label) {
            @for (day, usage) in days.range(first..=today) {
                rect class=(ink(*usage)) x=(x(f64::from(day.0 - first.0) + 0.15)) width=(x(0.7)) y="2" height="21" {}
            }
            line.rule x1="0" x2="100%" y1="24" y2="24" {}
            text.label y="39" { "The last " (RECENT_DAYS) " days" }
            text.label.end x="100%" y="39" { "Today" }
        }
    }
}

fn ink(usage: Usage) -> &'static str {
    match usage.volume {
        _ if usage.unusual => "mark unlike",
        Volume::Unknown => "existed",
        Volume::Silent => "gap",
        Volume::Few => "mark usual few",
        Volume::Some => "mark usual some",
        Volume::Many => "mark usual many",
    }
}
