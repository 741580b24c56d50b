//! The cohort's clusters on their principal components, as in the paper's figure 10.

use maud::{Markup, html};

use super::{percent, tables};
use crate::{Assessment, clusters::Dot};

/// The share of the picture's sides that is kept clear for labels.
const MARGIN: f64 = 0.1;
/// Dots wind outwards by this angle, so that identical personae show as a clump and not as one.
const GOLDEN_ANGLE: f64 = 2.399_963;
const CLUMP_PIXELS: f64 = 18.0;

pub(super) fn section(assessment: &Assessment<'_>) -> Markup {
    let template = assessment.template;
    let nearest = assessment.cluster.as_ref();
    let best = template.silhouettes.values().copied().reduce(f64::max);
    html! {
        section {
            h2 { "Clusters" }
            p.aside {
                @if let Some(silhouette) = template.silhouettes.get(&template.clusters.len()) {
                    "The cohort parts into " (template.clusters.len()) " kinds, each with a template of its
                    own. Their silhouette is " (format!("{silhouette:.2}")) ", where 1 would be wholly apart."
                } @else {
                    "The cohort is taken as one kind."
                    @if let Some(best) = best { " The best way of parting it has a silhouette of only " (format!("{best:.2}")) "." }
                }
            }
            figure {
                (scatter(assessment))
                figcaption {
                    "Each dot is one of " (template.chart.dots.len()) " personae of the cohort, placed by the two
                    directions in which they differ most." @if nearest.is_some() { " The nearest cluster is in colour." }
                }
            }
            @if let Some(nearest) = nearest {
                table.marks {
                    thead { tr { th.short { "Cluster" } th { "What sets it apart" } th.figure { "Size" } } }
                    tbody {
                        @for (cluster, number) in template.clusters.iter().zip(1usize..) {
                            tr {
                                th scope="row" { (number) @if number == nearest.number { b { " nearest" } } }
                                td { @if cluster.traits.is_empty() { "near the cohort's mean" } @else { (cluster.traits.join("; ")) } }
                                td.figure { (cluster.pattern.size) }
                            }
                        }
                    }
                }
                h3 { "Against cluster " (nearest.number) }
                (tables::levels(assessment, &nearest.comparison))
                details {
                    summary { "Where it departs from this cluster" }
                    (tables::departures(&nearest.comparison, assessment.penalty))
                }
            }
        }
    }
}

fn scatter(assessment: &Assessment<'_>) -> Markup {
    let template = assessment.template;
    let (dots, own) = (&template.chart.dots, template.chart.place(&assessment.presence));
    let nearest = assessment.cluster.as_ref().map_or(0, |nearest| nearest.number);
    let extents = [0, 1].map(|axis| {
        let all = dots.iter().map(|dot| dot.at[axis]);
        [f32::min, f32::max].map(|end| f64::from(all.clone().fold(own[axis], end)))
    });
    let along = |axis: usize, at: [f32; 2]| match extents[axis] {
        [low, high] if high - low > 1e-6 => (f64::from(at[axis]) - low) / (high - low),
        _ => 0.5,
    };
    let place = |axis, at| percent(MARGIN + (1.0 - 2.0 * MARGIN) * along(axis, at));
    let is_left = along(0, own) < 0.5;
    html! {
        svg.picture.plot height="320" role="img" aria-label="The cohort's personae, and this one among them" {
            rect.frame width="100%" height="100%" {}
            @for (index, dot) in dots.iter().enumerate() {
                @let twins = dots[..index].iter().filter(|earlier| earlier.at == dot.at).count() as f64;
                @let (sine, cosine) = (twins * GOLDEN_ANGLE).sin_cos();
                @let out = (3.0 * twins.sqrt()).min(CLUMP_PIXELS);
                circle.member.near[dot.cluster == nearest] cx=(place(0, dot.at)) cy=(place(1, dot.at)) r="3"
                    transform=[(twins > 0.0).then(|| format!("translate({:.1} {:.1})", out * cosine, out * sine))] {}
            }
            @for number in 1..=template.clusters.len() {
                @if let Some(at) = middle(dots, number) {
                    text.label.strong.middle.haloed x=(place(0, at)) y=(place(1, at)) dy="5" { (number) }
                }
            }
            circle.own cx=(place(0, own)) cy=(place(1, own)) r="7" {}
            text.label.strong.haloed.end[!is_left] x=(place(0, own)) y=(place(1, own))
                dx=(if is_left { 10 } else { -10 }) dy="-10" { "this persona" }
        }
    }
}

fn middle(dots: &[Dot], cluster: usize) -> Option<[f32; 2]> {
    let members = Vec::from_iter(dots.iter().filter(|dot| dot.cluster == cluster));
    let mean =
        |axis: usize| members.iter().map(|dot| dot.at[axis]).sum::<f32>() / members.len() as f32;
    (!members.is_empty()).then(|| [0, 1].map(mean))
}
