//! The trust curve and the ego network.

use maud::{Markup, html};
use tapestry_guard::{Contact, Review, Step};
use tapestry_report::words;

/// The curve's plot, in the picture's units.
const PLOT_LEFT: f32 = 34.0;
const PLOT_WIDTH: f32 = 856.0;
const PLOT_TOP: f32 = 10.0;
const PLOT_HEIGHT: f32 = 150.0;
const MOST_POINTS: usize = 400;
const MOST_DOTS: usize = 80;

const MOST_DRAWN: usize = 36;
const RING: f32 = 200.0;
const LONGEST_LABEL: usize = 22;

/// One sender's trust after each of their messages in a conversation.
pub(super) fn trust_curve(review: &Review, steps: &[Option<Step>], sender: &Contact) -> Markup {
    let threshold = review.memory().preferences.threshold.get();
    let is_theirs = |step: &&Step| std::ptr::eq(&review.contacts()[step.contact], sender);
    let theirs = steps
        .iter()
        .enumerate()
        .filter_map(|(at, step)| Some((at, step.as_ref().filter(is_theirs)?)));
    let theirs = Vec::from_iter(theirs);
    // The lowest of each stretch, so that thinning hides no dip.
    let stretches = theirs.chunks(theirs.len().div_ceil(MOST_POINTS).max(1));
    let points = Vec::from_iter(
        stretches.filter_map(|it| it.iter().min_by(|a, b| a.1.trust.total_cmp(&b.1.trust))),
    );
    let x = |at: usize| (PLOT_LEFT + PLOT_WIDTH * (at as f32 + 0.5) / steps.len() as f32).round();
    let y = |trust: f32| (PLOT_TOP + PLOT_HEIGHT * (1.0 - trust)).round();
    let right = PLOT_LEFT + PLOT_WIDTH;
    let lowest = points.iter().map(|(_, step)| step.trust).fold(1.0, f32::min);
    html! {
        figure.curve {
            svg viewBox="0 0 900 184" role="img" aria-label=(format!("Their trust by message. Its lowest is {lowest:.2}, and the threshold is {threshold}.")) {
                rect.below x=(PLOT_LEFT) y=(y(threshold)) width=(PLOT_WIDTH) height=(y(0.0) - y(threshold)) {}
                @for level in [0.0, 0.5, 1.0] {
                    path.rule d={ "M" (PLOT_LEFT) " " (y(level)) "H" (right) } {}
                    text x=(PLOT_LEFT - 8.0) y=(y(level) + 4.0) text-anchor="end" { (level) }
                }
                path.threshold d={ "M" (PLOT_LEFT) " " (y(threshold)) "H" (right) } {}
                polyline points={ @for (at, step) in &points { (x(*at)) "," (y(step.trust)) " " } } {}
                @for (at, step) in points.iter().filter(|_| points.len() <= MOST_DOTS) {
                    circle.warned[step.warning] cx=(x(*at)) cy=(y(step.trust)) r="4" {}
                }
                text x=(PLOT_LEFT) y="180" { "Message 1" }
                text x=(right) y="180" text-anchor="end" { (words::number(steps.len() as u64)) }
            }
            figcaption { "Their trust after each of their messages. Below the broken line, at " (threshold) ", you are warned." }
        }
    }
}

/// The user in the middle. Labels stand in two arcs, evenly spaced in height so that none collide.
pub(super) fn ego_network(review: &Review) -> Markup {
    let contacts = review.contacts();
    let volume = |contact: &Contact| contact.received() + contact.sent;
    let mut drawn = Vec::from_iter((0..contacts.len()).filter(|&it| contacts[it].received() > 0));
    drawn.sort_by_key(|&it| (!contacts[it].warned, std::cmp::Reverse(volume(&contacts[it]))));
    let left_out = drawn.len().saturating_sub(MOST_DRAWN);
    drawn.truncate(MOST_DRAWN);
    let largest = drawn.iter().map(|&it| volume(&contacts[it])).max().unwrap_or(1) as f32;
    let rows = drawn.len().div_ceil(2) as f32;
    let rim = |place: usize| {
        let y = 0.94 * RING * ((2 * (place / 2) + 1) as f32 / rows - 1.0);
        let x = (RING * RING - y * y).sqrt();
        (if place.is_multiple_of(2) { x } else { -x }, y)
    };
    let spot = |place: usize| {
        let (contact, (x, y)) = (&contacts[drawn[place]], rim(place));
        let reach = if contact.warned { 0.94 } else { 0.94 - 0.6 * contact.trust };
        ((x * reach).round(), (y * reach).round())
    };
    html! {
        figure.ego {
            svg viewBox="-380 -210 760 420" role="group" aria-label="Your contacts, around you" {
                @for (place, &person) in drawn.iter().enumerate() {
                    @let ((x, y), (far_x, far_y)) = (spot(place), rim(place));
                    path.rule d={ "M0 0L" (far_x.round()) " " (far_y.round()) } {}
                    @for other in (0..drawn.len()).filter(|&it| contacts[person].mutual.contains(&drawn[it])) {
                        path.tie d={ "M" (x) " " (y) "L" (spot(other).0) " " (spot(other).1) } {}
                    }
                }
                @for (place, &person) in drawn.iter().enumerate() {
                    @let size = 4.0 + 8.0 * (volume(&contacts[person]) as f32 / largest).sqrt();
                    (node(review, &contacts[person], spot(place), rim(place), size.round()))
                }
                circle.me r="19" {}
                text.me y="4" text-anchor="middle" { "You" }
            }
            figcaption {
                "Nearer is more trusted, and larger is more messages. A diamond has been warned of. A blue line joins two who know each other."
                @if left_out > 0 { " Not drawn: " (words::counted(left_out, "contact")) " with fewer messages." }
            }
        }
    }
}

fn node(
    review: &Review,
    contact: &Contact,
    (x, y): (f32, f32),
    (far_x, far_y): (f32, f32),
    size: f32,
) -> Markup {
    let mut name = contact.name().chars().map(words::harmless);
    let label =
        String::from_iter(name.by_ref().take(LONGEST_LABEL)) + name.next().map_or("", |_| "…");
    let has_reply = |index: &&usize| review.steps(**index).iter().any(Option::is_some);
    let conversation = contact.conversations.iter().find(has_reply).unwrap_or(&0);
    let anchor = if far_x > 0.0 { "start" } else { "end" };
    html! {
        a.warned[contact.warned] href={ "#conversation?id=" (conversation) } {
            @if contact.warned {
                path d={ "M" (x) " " (y - size) "l" (size) " " (size) " " (-size) " " (size) " " (-size) " " (-size) "z" } {}
            } @else {
                circle cx=(x) cy=(y) r=(size) {}
            }
            text x=((far_x + 8.0 * far_x.signum()).round()) y=(far_y.round() + 4.0) text-anchor=(anchor) { (label) }
        }
    }
}
