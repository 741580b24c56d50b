//! Posting hours against the cohort's band, as in the paper's figure 9.

use maud::{Markup, html};

use super::percent;
use crate::{
    Assessment,
    hours::{HOURS, MIN_POSTS},
    spread::Spread,
};

/// In pixels. Widths are in percent, so that labels keep their size on a phone.
const TOP: f64 = 20.0;
const FLOOR: f64 = 190.0;

pub(super) fn section(assessment: &Assessment<'_>) -> Markup {
    let sites = &assessment.template.cohort.sites;
    let days = Vec::from_iter(assessment.presence.profiles.iter().filter_map(|(name, profile)| {
        Some((&*profile.title, profile.hours.as_deref()?, sites.get(name)?.hours.as_deref()?))
    }));
    html! {
        section {
            h2 { "Posting hours" }
            p.aside {
                @if days.is_empty() {
                    "There are none to compare. That takes the times of " (MIN_POSTS) " posts on one
                    site, from this persona and from some of the cohort."
                } @else {
                    "Each bar is an hour's share of this persona's posts, in UTC. Behind it, the blue
                    band reaches one deviation above the cohort's mean, and the grey one two."
                }
            }
            @for (site, shares, band) in days { h3 { (site) } figure { (day(shares, band)) } }
        }
    }
}

fn day(shares: &[f64; HOURS], band: &[Spread; HOURS]) -> Markup {
    let highest =
        shares.iter().copied().chain(band.iter().map(|hour| hour.at(2.0))).fold(0.05, f64::max);
    let ceiling = ((highest * 20.0).ceil() / 20.0).min(1.0);
    let across = |hours: f64| percent(hours / HOURS as f64);
    let bar = |class: &str, from: f64, width: f64, share: f64| {
        let height = ((FLOOR - TOP) * (share / ceiling).clamp(0.0, 1.0)).round();
        html! { rect class=(class) x=(across(from)) width=(across(width)) y=(FLOOR - height) height=(height) {} }
    };
    html! {
        svg.picture.plot height=(FLOOR + 22.0) role="img" aria-label="Share of posts in each hour of the day" {
            @for (hour, (&share, usual)) in shares.iter().zip(band).enumerate() {
                @let from = hour as f64;
                g shape-rendering="crispEdges" {
                    title { (format!("{hour:02}:00: {}, where up to {} is usual", percent(share), percent(usual.at(1.0).min(1.0)))) }
                    (bar("wide", from, 1.0, usual.at(2.0)))
                    (bar("narrow", from, 1.0, usual.at(1.0)))
                    (bar(if share > usual.at(1.0) { "beyond" } else { "within" }, from + 0.3, 0.4, share))
                }
                @if hour % 3 == 0 {
                    text.label.middle x=(across(from + 0.5)) y=(FLOOR + 16.0) { (format!("{hour:02}")) }
                }
            }
            line.guide x1="0" x2="100%" y1=(TOP) y2=(TOP) {}
            line.rule x1="0" x2="100%" y1=(FLOOR) y2=(FLOOR) {}
            text.label x="0" y=(TOP - 6.0) { (format!("{:.0}% of posts", 100.0 * ceiling)) }
        }
    }
}
