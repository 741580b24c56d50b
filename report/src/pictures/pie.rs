//! The pie: the last day, week, fortnight and four weeks as rings of twelve segments.

use std::f64::consts::TAU;

use jiff::Timestamp;
use maud::{Markup, html};

use super::cell::{Cell, cells, summary};
use super::{picture, round};
use crate::calendar::{DAY, Period, WEEK};
use crate::timeline::Timeline;

/// From the centre outwards.
const RINGS: [(i64, &str); 4] =
    [(DAY, "day"), (WEEK, "week"), (2 * WEEK, "2 weeks"), (4 * WEEK, "4 weeks")];
const SEGMENTS: i64 = 12;
const INNER_RADIUS: f64 = 39.0;
const RING_PITCH: f64 = 23.0;
const RING_WIDTH: f64 = 20.0;
const WIDTH_BY_VOLUME: [f64; 3] = [10.0, 15.0, RING_WIDTH];
/// The wedge at the top, which parts the newest segment from the oldest and holds the labels.
const OPENING: f64 = TAU / 12.0;
const SEAM: f64 = 3.0;

/// The four weeks up to and including `end`, as an SVG fragment. Time runs clockwise from the top.
pub(crate) fn pie(timeline: &Timeline, end: Timestamp) -> String {
    let mut label = "Pie of four rings.".to_owned();
    let mut rings = Vec::new();
    for (index, (length, name)) in RINGS.into_iter().enumerate() {
        let window = Period::ending(end.as_second() + 1, length);
        let cells = cells(timeline, window, SEGMENTS);
        label += &format!(" Last {name}, {}", summary(timeline, window, &cells));
        rings.push(ring(&cells, INNER_RADIUS + RING_PITCH * index as f64, name));
    }
    picture("pie", "-120 -120 240 240", &label, &html! { @for ring in rings { (ring) } })
}

fn ring(cells: &[Cell], radius: f64, name: &str) -> Markup {
    html! {
        g.ring {
            text.label.middle y=(3.0 - radius) { (name) }
            @for (index, cell) in cells.iter().enumerate() {
                @let width = match cell {
                    _ if cell.is_active() => WIDTH_BY_VOLUME[cell.volume()],
                    Cell { erased: true, .. } => WIDTH_BY_VOLUME[0],
                    _ => RING_WIDTH,
                };
                (cell.with_tooltip(&html! {
                    path class=(cell.classes()) d=(segment(index, radius, width)) {}
                }))
            }
        }
    }
}

fn segment(index: usize, radius: f64, width: f64) -> String {
    let sweep = (TAU - OPENING) / SEGMENTS as f64;
    let start = OPENING / 2.0 + sweep * index as f64;
    let corners = |radius: f64| {
        let inset = SEAM / 2.0 / radius;
        [start + inset, start + sweep - inset].map(|angle| {
            format!("{} {}", round(radius * angle.sin()), round(-radius * angle.cos()))
        })
    };
    let (outer, inner) = (radius + width / 2.0, radius - width / 2.0);
    let ([outer_start, outer_end], [inner_start, inner_end]) = (corners(outer), corners(inner));
    format!(
        "M{outer_start}A{outer} {outer} 0 0 1 {outer_end}\
         L{inner_end}A{inner} {inner} 0 0 0 {inner_start}Z"
    )
}
