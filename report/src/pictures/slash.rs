//! The slash: four weeks as rows of ten stitches, in which an unusual one leans the other way.

use jiff::Timestamp;
use maud::{Markup, html};

use super::cell::{Cell, cells, summary};
use super::picture;
use crate::calendar::{Period, WEEK};
use crate::timeline::Timeline;

const PER_ROW: usize = 10;
const ROWS: usize = 4;
pub(super) const GLYPHS: i64 = (ROWS * PER_ROW) as i64;
pub(super) const FOUR_WEEKS: i64 = 4 * WEEK;

const GLYPH_WIDTH: usize = 24;
const GLYPH_HEIGHT: usize = 36;
pub(super) const WIDTH: usize = PER_ROW * GLYPH_WIDTH;
pub(super) const HEIGHT: usize = ROWS * GLYPH_HEIGHT;
const STROKE_BY_VOLUME: [usize; 3] = [5, 7, 9];
const LEAN: usize = 13;

/// The four weeks up to and including `end`, as an SVG fragment. It reads like text, a week a row.
pub(crate) fn slash(timeline: &Timeline, end: Timestamp) -> String {
    let window = Period::ending(end.as_second() + 1, FOUR_WEEKS);
    let cells = cells(timeline, window, GLYPHS);
    let label = format!("Slash of four weeks, {}", summary(timeline, window, &cells));
    picture("slash", &format!("0 0 {WIDTH} {HEIGHT}"), &label, &rows(&cells, |_| None))
}

/// The stitches, each inside a link if `link` gives it an address.
pub(super) fn rows(cells: &[Cell], link: impl Fn(&Cell) -> Option<String>) -> Markup {
    html! {
        @for row in 1..=ROWS {
            path.guide d={ "M1 " (row * GLYPH_HEIGHT - 1) "h" (WIDTH - 2) } {}
        }
        @for (index, cell) in cells.iter().enumerate() {
            @let (x, y) = (index % PER_ROW * GLYPH_WIDTH, index / PER_ROW * GLYPH_HEIGHT);
            @let stitch = cell.with_tooltip(&glyph(cell, x, y));
            @if let Some(address) = link(cell) {
                a href=(address) aria-label=(cell.tooltip()) { (stitch) }
            } @else { (stitch) }
        }
    }
}

fn glyph(cell: &Cell, x: usize, y: usize) -> Markup {
    html! {
        rect.target x=(x) y=(y) width=(GLYPH_WIDTH) height=(GLYPH_HEIGHT) {}
        @if cell.is_active() {
            // Any unusual record turns the stitch, so a short burst cannot hide in a busy day.
            path class=(cell.classes()) d=(stitch(x, y, cell.volume(), cell.tally.unusual > 0)) {}
        } @else if cell.left_out {
            rect.left-out x=(x) y=(y + 4) width=(GLYPH_WIDTH) height="26" {}
        } @else if cell.erased {
            path.erased d={ "M" (x + 3) " " (y + 11) "h18m-18 6h18m-18 6h18" } {}
        }
    }
}

pub(super) fn stitch(x: usize, y: usize, volume: usize, backwards: bool) -> String {
    let stroke = STROKE_BY_VOLUME[volume];
    let left = x + (GLYPH_WIDTH - LEAN - stroke) / 2;
    let (head, foot) = if backwards { (left, left + LEAN) } else { (left + LEAN, left) };
    format!("M{head} {}h{stroke}L{} {}h-{stroke}Z", y + 4, foot + stroke, y + 30)
}
