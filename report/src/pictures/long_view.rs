//! The long view: bars stand where records claim to be, and a thread runs from each down to when
//! the ledger saw it. A history witnessed as it happened hangs straight, like a loom's warp; one
//! that was back-filled gathers into a knot.
//!
//! Shapes stretch to the page's width while text keeps its size, so one picture suits any screen.

use jiff::Timestamp;
use maud::{Markup, html};

use super::axis::Axis;
use super::cell::{Cell, cells, summary};
use super::{SVG, round};
use crate::calendar::Period;
use crate::timeline::Timeline;
use crate::words;

const WIDTH: f64 = 1000.0;
/// Room at the right for threads that end after the last day drawn.
const LATER_MARGIN: f64 = 70.0;
const HEIGHT: f64 = 262.0;
const TOP: f64 = 44.0;
const TALLEST_BAR: f64 = 84.0;
const CLAIMED_LINE: f64 = 146.0;
const LEDGER_LINE: f64 = 216.0;

/// The whole range as an SVG fragment, as wide as its container. Days after `as_of` are not drawn.
pub fn long_view(timeline: &Timeline, as_of: Timestamp) -> String {
    let view = LongView::new(timeline, as_of);
    let label = format!("Long view, {}", summary(timeline, view.axis.window, &view.cells));
    html! {
        svg.picture.long-view xmlns=(SVG) width="100%" height=(HEIGHT) role="img" aria-label=(label) {
            svg viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } preserveAspectRatio="none" {
                (view.bands())
                path.rule d={ "M0 " (CLAIMED_LINE) "H" (view.width) "M0 " (LEDGER_LINE) "H" (view.width) } {}
                @for cell in &view.cells { (cell.with_tooltip(&view.column(cell))) }
            }
            g.labels {
                (view.heading())
                (view.band_labels())
                (view.revocation())
                (view.ledger_labels())
            }
        }
    }
    .into_string()
}

/// The long view's tooltips as a table, for a touch screen or a screen reader.
pub fn long_view_table(timeline: &Timeline, as_of: Timestamp) -> Markup {
    let view = LongView::new(timeline, as_of);
    html! {
        table {
            thead { tr { th scope="col" { "Claimed time" } th scope="col" { "What is known" } } }
            tbody {
                @for run in view.cells.chunk_by(|a, b| !a.is_active() && a.describe() == b.describe()) {
                    tr { th scope="row" { (words::exactly(extent(run))) } td { (run[0].describe()) } }
                }
            }
        }
    }
}

struct LongView<'a> {
    timeline: &'a Timeline,
    axis: Axis,
    cells: Vec<Cell>,
    /// The axis's width, which is less than the picture's if some thread ends later.
    width: f64,
    busiest: u64,
}

impl<'a> LongView<'a> {
    fn new(timeline: &'a Timeline, as_of: Timestamp) -> Self {
        let axis = Axis::new(timeline, as_of);
        let cells = cells(timeline, axis.window, axis.columns);
        let runs_over = cells.iter().filter_map(knot).any(|second| second >= axis.window.end);
        let width = if runs_over { WIDTH - LATER_MARGIN } else { WIDTH };
        let busiest = cells.iter().map(|cell| cell.tally.records).max().unwrap_or(0);
        Self { timeline, axis, cells, width, busiest }
    }

    fn x(&self, second: i64) -> f64 {
        match self.axis.position(second) {
            position if position > 1.0 => WIDTH - 4.0,
            position => round(position.max(0.0) * self.width),
        }
    }

    /// The unbroken stretches that were left out or erased, with their class and label.
    fn stretches(&self) -> impl Iterator<Item = (Period, &'static str, &'static str)> {
        let runs = self.cells.chunk_by(|a, b| (a.left_out, a.erased) == (b.left_out, b.erased));
        runs.filter_map(|run| match run[0] {
            Cell { left_out: true, .. } => Some((extent(run), "left-out", "Left out")),
            Cell { erased: true, .. } => Some((extent(run), "erased", "Erased")),
            _ => None,
        })
    }

    fn bands(&self) -> Markup {
        html! {
            @for (period, class, _) in self.stretches() {
                @let (left, right) = (self.x(period.start), self.x(period.end));
                @if class == "erased" {
                    path.erased d={ @for row in 1..=10 { "M" (left) " " (CLAIMED_LINE - 8.0 * f64::from(row)) "H" (right) } } {}
                } @else {
                    rect.left-out x=(left) y=(TOP) width=(round(right - left)) height=(LEDGER_LINE - TOP) {}
                }
            }
        }
    }

    fn column(&self, cell: &Cell) -> Markup {
        let (left, right) = (self.x(cell.period.start), self.x(cell.period.end));
        let (middle, pitch) = (round((left + right) / 2.0), right - left);
        let tally = &cell.tally;
        // By square root, so that one frantic week does not flatten all the rest.
        let height =
            4.0 + (TALLEST_BAR - 4.0) * (tally.records as f64 / self.busiest as f64).sqrt();
        let solid = height * (tally.records - tally.late) as f64 / tally.records as f64;
        let bar = |from: f64, to: f64, late: bool| {
            html! {
                rect class=(cell.ink(late)) x=(round(left + pitch * 0.17)) width=(round(pitch * 0.66))
                    y=(round(CLAIMED_LINE - to)) height=(round(to - from)) {}
            }
        };
        html! {
            rect.target x=(left) y=(TOP) width=(round(pitch)) height=(LEDGER_LINE - TOP) {}
            @if tally.records > tally.late { (bar(0.0, solid, false)) }
            @if tally.late > 0 { (bar(solid, height, true)) }
            @if tally.unusual > 0 {
                path.turned d={ "M" (round(middle - pitch * 0.25)) " " (round(CLAIMED_LINE - height - 13.0)) "l" (round(pitch * 0.5)) " 8" } {}
            }
            @if tally.timely > 0 {
                path.thread d={ "M" (middle) " " (CLAIMED_LINE) "V" (LEDGER_LINE) } {}
                path.seen d={ "M" (left) " " (LEDGER_LINE) "H" (right) } {}
            }
            @if let Some(second) = knot(cell) {
                @let (end, bend) = (self.x(second), (CLAIMED_LINE + LEDGER_LINE) / 2.0);
                path.thread.late d={
                    "M" (middle) " " (CLAIMED_LINE) "C" (middle) " " (bend + 14.0) " " (end) " " (bend - 14.0) " " (end) " " (LEDGER_LINE)
                } {}
                path.knot d={ "M" (end) " " (LEDGER_LINE) "h0" } {}
            }
        }
    }

    fn heading(&self) -> Markup {
        let step = self.axis.window.length() / self.axis.columns;
        html! {
            text.label.strong y="12" { "When the posts say they were made" }
            text.label y="29" {
                @if self.busiest > 0 {
                    "A bar is " (words::step(step)) "; the tallest holds " (words::number(self.busiest))
                } @else { "No posts" }
            }
            @if self.axis.cut_short { text.label y="46" { "Earlier years show none, and are not drawn" } }
        }
    }

    fn band_labels(&self) -> Markup {
        html! {
            @for (period, _, name) in self.stretches() {
                @let (left, right) = (self.x(period.start), self.x(period.end));
                @let room = (right - left) / WIDTH;
                @if room > 0.08 {
                    text.label.middle.roomy[room < 0.14] x=(percent((left + right) / 2.0)) y=(TOP + 14.0) { (name) }
                }
            }
        }
    }

    fn revocation(&self) -> Markup {
        let from = self.timeline.revoked_from.map(Timestamp::as_second);
        html! {
            @if let Some(from) = from.filter(|&from| from < self.axis.window.end) {
                @let x = self.x(from);
                line.revoked x1=(percent(x)) x2=(percent(x)) y1=(TOP - 8.0) y2=(LEDGER_LINE) {}
                text.label.strong.end[x > WIDTH / 2.0] x=(percent(x)) dx=(if x > WIDTH / 2.0 { -5 } else { 5 }) y=(TOP) {
                    "Key revoked"
                }
            }
        }
    }

    fn ledger_labels(&self) -> Markup {
        let later = self.cells.iter().filter_map(knot).filter(|&at| at >= self.axis.window.end);
        html! {
            @for (second, name) in self.axis.ticks() {
                @let x = self.x(second);
                line.rule x1=(percent(x)) x2=(percent(x)) y1=(LEDGER_LINE) y2=(LEDGER_LINE + 7.0) {}
                @let room = x.min(WIDTH - x) / WIDTH;
                @if room > 0.03 {
                    text.label.middle.roomy[room < 0.08] x=(percent(x)) y=(LEDGER_LINE + 21.0) { (name) }
                }
            }
            text.label.strong y=(HEIGHT - 4.0) { "When the network saw them" }
            @if let Some(last) = later.max() {
                text.label.strong.end x="100%" y=(HEIGHT - 4.0) { "Later, by " (words::day(last)) }
            }
        }
    }
}

/// Where a cell's late thread ends: the time by which the ledger had seen all of its late records.
fn knot(cell: &Cell) -> Option<i64> {
    cell.tally.late_witnessed.map(Period::last)
}

fn extent(run: &[Cell]) -> Period {
    run.iter().fold(run[0].period, |all, cell| all.joined(cell.period))
}

fn percent(x: f64) -> String {
    format!("{:.2}%", 100.0 * x / WIDTH)
}
