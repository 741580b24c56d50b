//! A slice of time with what is known of it: one segment, glyph or bar.

use maud::{Markup, html};
use tapestry_evidence::account::Volume;

use super::Tally;
use crate::calendar::Period;
use crate::timeline::Timeline;
use crate::words;

pub(super) struct Cell {
    pub period: Period,
    pub tally: Tally,
    /// No part of it was granted.
    pub left_out: bool,
    /// An erasure names part of it.
    pub erased: bool,
    /// Some of it was not granted, so its count may be short.
    pub cut_off: bool,
    revoked: bool,
}

/// Cuts `window` into `count` equal cells, oldest first. `count` must divide its length.
pub(super) fn cells(timeline: &Timeline, window: Period, count: i64) -> Vec<Cell> {
    let step = window.length() / count;
    let mut cells: Vec<_> = (1..=count)
        .map(|index| Cell::empty(timeline, Period::ending(window.start + index * step, step)))
        .collect();
    for mark in &timeline.marks {
        let second = mark.claimed.as_second();
        if window.contains(second) {
            cells[((second - window.start) / step) as usize].tally.add(mark);
        }
    }
    cells
}

/// What a screen reader says of a picture of these cells.
pub(super) fn summary(timeline: &Timeline, window: Period, cells: &[Cell]) -> String {
    let within = timeline.marks.iter().filter(|mark| window.contains(mark.claimed.as_second()));
    let share = |test: fn(&Cell) -> bool| cells.iter().filter(|cell| test(cell)).count();
    format!(
        "{}: {}. Of {} periods, {} active, {} touched by an erasure, {} outside the grant.",
        words::days(window),
        Tally::of(within).describe(),
        cells.len(),
        share(Cell::is_active),
        share(|cell| cell.erased),
        share(|cell| cell.left_out),
    )
}

impl Cell {
    fn empty(timeline: &Timeline, period: Period) -> Self {
        let granted = timeline.granted();
        let left_out = !granted.overlaps(period);
        let mut erasures = timeline.erased.iter().filter(|erased| erased.records > 0);
        Self {
            period,
            tally: Tally::default(),
            left_out,
            cut_off: granted.joined(period) != granted,
            erased: !left_out && erasures.any(|erased| erased.reach().overlaps(period)),
            revoked: timeline.revoked_from.is_some_and(|from| from.as_second() < period.end),
        }
    }

    pub(super) fn is_active(&self) -> bool {
        self.tally.records > 0
    }

    /// 0, 1 or 2. The scale is fixed, so that two subjects can be compared side by side.
    pub(super) fn volume(&self) -> usize {
        match Volume::of(self.tally.records) {
            Volume::Many => 2,
            Volume::Some => 1,
            _ => 0,
        }
    }

    /// The CSS classes of a shape that stands for the whole cell.
    pub(super) fn classes(&self) -> String {
        match self {
            _ if self.is_active() => self.ink(self.tally.mostly_late()),
            Self { left_out: true, .. } => "left-out".to_owned(),
            Self { erased: true, .. } => "erased".to_owned(),
            _ => "gap".to_owned(),
        }
    }

    pub(super) fn ink(&self, late: bool) -> String {
        let volume = ["few", "some", "many"][self.volume()];
        format!("mark {} {volume}{}", self.tally.tone(), if late { " late" } else { "" })
    }

    pub(super) fn describe(&self) -> String {
        if self.left_out && !self.is_active() {
            return "outside the grant".to_owned();
        }
        let erased = if self.erased { "; the subject erased records of these days" } else { "" };
        let revoked = if self.revoked { "; key revoked" } else { "" };
        let cut_off = if self.cut_off { "; partly outside the grant" } else { "" };
        format!("{}{cut_off}{erased}{revoked}", self.tally.describe())
    }

    pub(super) fn tooltip(&self) -> String {
        format!("{}: {}", words::exactly(self.period), self.describe())
    }

    /// Groups the cell's shapes under its tooltip.
    pub(super) fn with_tooltip(&self, shapes: &Markup) -> Markup {
        html! { g.cell { title { (self.tooltip()) } (shapes) } }
    }
}
