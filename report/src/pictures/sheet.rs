//! A whole history as a sheet of slashes, in one SVG file.

use std::collections::BTreeSet;

use maud::{Markup, PreEscaped, html};

use super::cell::{Cell, cells, summary};
use super::slash::{self, FOUR_WEEKS, GLYPHS};
use super::{SVG, Tally};
use crate::calendar::Period;
use crate::timeline::Timeline;
use crate::words;

const MOST_PANELS: usize = 96;
const COLUMNS: usize = 3;
const MARGIN: usize = 36;
const HEADER: usize = 176;
const PANEL_WIDTH: usize = slash::WIDTH + MARGIN;
const PANEL_HEIGHT: usize = slash::HEIGHT + 54;
const WIDTH: usize = MARGIN + COLUMNS * PANEL_WIDTH;

/// A standalone SVG file: one slash for each four weeks that hold a record, oldest first.
/// Where that would make more than 96, each covers a longer time, and the sheet says how long.
pub fn slash_page(timeline: &Timeline) -> String {
    let panels = panels(timeline);
    let height = HEADER + panels.len().div_ceil(COLUMNS) * PANEL_HEIGHT;
    let tally = Tally::of(&timeline.marks);
    let heading = timeline.claimed().map_or("Nothing to draw".to_owned(), words::days);
    html! {
        svg.picture.sheet xmlns=(SVG) width=(WIDTH) height=(height)
            viewBox={ "0 0 " (WIDTH) " " (height) }
            role="img" aria-label={ "Slashes. " (heading) ": " (tally.describe()) "." }
        {
            style { (PreEscaped(include_str!("../../assets/pictures.css"))) }
            rect.paper width="100%" height="100%" {}
            text.heading x=(MARGIN) y="56" { (heading) }
            text.label x=(MARGIN) y="82" {
                (tally.describe()) "."
                @if let Some(panel) = panels.first() {
                    " Each row is " (words::step(panel.length() / 4)) "; thicker is busier, and blank is a gap."
                }
            }
            (key(&tally))
            @for (index, &window) in panels.iter().enumerate() {
                @let x = MARGIN + index % COLUMNS * PANEL_WIDTH;
                @let y = HEADER + index / COLUMNS * PANEL_HEIGHT;
                @let skipped = index.checked_sub(1).map_or(0, |last| window.start - panels[last].end);
                g.panel transform={ "translate(" (x) " " (y) ")" } {
                    text.label.strong y="-6" { (words::days(window)) }
                    @if skipped > 0 {
                        text.label y="-22" { "After " (words::duration(skipped)) " with no records" }
                    }
                    (slash::rows(&own_cells(timeline, window), |_| None))
                }
            }
        }
    }
    .into_string()
}

/// The sheet's slashes as fragments, in which each unusual stitch links to `address` of its time.
pub fn linked_slashes(
    timeline: &Timeline,
    address: impl Fn(Period) -> String,
) -> Vec<(Period, Markup)> {
    let draw = |window| {
        let cells = own_cells(timeline, window);
        let label = format!("Slash, {}", summary(timeline, window, &cells));
        // A screen reader cannot reach the links inside an image.
        let role = if cells.iter().any(|cell| cell.tally.unusual > 0) { "group" } else { "img" };
        html! {
            svg.picture.slash viewBox={ "0 0 " (slash::WIDTH) " " (slash::HEIGHT) } role=(role) aria-label=(label) {
                (slash::rows(&cells, |cell| (cell.tally.unusual > 0).then(|| address(cell.period))))
            }
        }
    };
    panels(timeline).into_iter().map(|window| (window, draw(window))).collect()
}

/// The windows that hold a record, counted back from the last active day.
fn panels(timeline: &Timeline) -> Vec<Period> {
    let Some(claimed) = timeline.claimed() else { return Vec::new() };
    let all = claimed.whole_days();
    let mut length = FOUR_WEEKS;
    let mut ages: BTreeSet<i64> = timeline
        .marks
        .iter()
        .map(|mark| (all.last() - mark.claimed.as_second()) / length)
        .collect();
    while ages.len() > MOST_PANELS {
        length *= 2;
        ages = ages.iter().map(|age| age / 2).collect();
    }
    ages.iter().rev().map(|age| Period::ending(all.end - age * length, length)).collect()
}

/// The sheet is of one's own whole history, so no grant veils any of it.
fn own_cells(timeline: &Timeline, window: Period) -> Vec<Cell> {
    let mut cells = cells(timeline, window, GLYPHS);
    for cell in &mut cells {
        (cell.left_out, cell.cut_off) = (false, false);
    }
    cells
}

fn key(tally: &Tally) -> Markup {
    let mut entries = vec![
        ("usual many", false, "Like the rest"),
        ("partly many", false, "Somewhat unlike it"),
        ("unlike many", true, "Unusual"),
        ("untold many", false, "Not compared"),
    ];
    if tally.late > 0 {
        entries.push(("usual late", false, "Witnessed late"));
    }
    html! {
        @for (index, (classes, backwards, meaning)) in entries.into_iter().enumerate() {
            @let x = MARGIN + index * PANEL_WIDTH * 3 / 5;
            path class={ "mark " (classes) } d=(slash::stitch(x, 96, 1, backwards)) {}
            text.label x=(x + 30) y="118" { (meaning) }
        }
    }
}
