//! A comparison's similarities, departures and tree.

use maud::{Markup, html};

use super::percent;
use crate::{Assessment, Comparison, Departure, Level, Norm, Penalty, Standing};

/// The rest are a click away.
const DEPARTURES_SHOWN: usize = 12;

pub(super) fn levels(assessment: &Assessment<'_>, comparison: &Comparison) -> Markup {
    let penalty = assessment.penalty;
    html! {
        table.marks {
            thead { tr { th.short { "Level" } th {} th.figure { "Similar" } th.short { "Standing" } } }
            tbody {
                @for (level, similarity) in &comparison.similarity {
                    @let norm = comparison.norms.get(level);
                    tr.total[*level == Level::Overall] {
                        th scope="row" { (level) }
                        td.strip { (strip(similarity[penalty], norm)) }
                        td.figure { (percent(similarity[penalty])) }
                        td { @if let Some(norm) = norm { (assessment.verdict_by(norm)) } }
                    }
                }
            }
        }
    }
}

fn strip(similarity: f64, norm: Option<&Norm>) -> Markup {
    let is_within = norm.is_none_or(|norm| norm.standing == Standing::Natural);
    html! {
        svg.picture.plot height="16" aria-hidden="true" {
            line.rule x1="0" x2="100%" y1="8" y2="8" {}
            @if let Some(norm) = norm {
                @for (band, deviations) in [("wide", 2.0), ("narrow", 1.0)] {
                    @let from = (norm.mean - deviations * norm.deviation).clamp(0.0, 1.0);
                    rect class=(band) x=(percent(from)) width=(percent(1.0 - from)) height="16" {}
                }
            }
            circle.within[is_within].beyond[!is_within] cx=(percent(similarity)) cy="8" r="4.5" {}
        }
    }
}

pub(super) fn curves(comparison: &Comparison) -> Markup {
    html! {
        table.marks.curves {
            thead {
                tr { th.short { "Level" } @for name in ["Simple", "Linear", "Power", "Log.", "Exp."] { th.figure { (name) } } }
            }
            tbody {
                @for (level, similarity) in &comparison.similarity {
                    tr {
                        th scope="row" { (level) }
                        @for penalty in Penalty::ALL { td.figure { (percent(similarity[penalty])) } }
                    }
                }
            }
        }
    }
}

pub(super) fn tree(comparison: &Comparison, penalty: Penalty) -> Markup {
    html! {
        p.aside {
            "A profile that is missing or unexpected costs its own penalty. One that is expected
            costs that penalty times the mean of those of its elements and inferences."
        }
        table.marks {
            thead { tr { th { "Site" } th.short {} th.figure { "Penalty" } } }
            tbody {
                @for (site, combined) in &comparison.tree_penalties {
                    tr { th scope="row" { (site) } (cost(combined[penalty])) }
                }
            }
        }
    }
}

pub(super) fn departures(comparison: &Comparison, penalty: Penalty) -> Markup {
    let all = &comparison.departures;
    let (first, rest) = all.split_at(all.len().min(DEPARTURES_SHOWN));
    let table = |departures: &[Departure]| {
        html! {
            table.marks {
                thead { tr { th { "Item" } th { "Found" } th.figure { "Penalty" } } }
                tbody {
                    @for Departure { level, site, item, gap, severity } in departures {
                        tr {
                            th scope="row" {
                                bdi { (item) }
                                small { (level) @if let Some(site) = site { " on " bdi { (site) } } }
                            }
                            td { (gap) }
                            td.figure { (format!("{:.2}", penalty.of(*severity))) }
                        }
                    }
                }
            }
        }
    };
    html! {
        @if all.is_empty() { p { "It agrees with the template on every item." } } @else { (table(first)) }
        @if !rest.is_empty() { details { summary { (rest.len()) " more" } (table(rest)) } }
    }
}

fn cost(penalty: f64) -> Markup {
    html! {
        td {
            svg.picture.plot height="8" aria-hidden="true" {
                rect.wide width="100%" height="8" {}
                rect.within width=(percent(penalty)) height="8" {}
            }
        }
        td.figure { (format!("{penalty:.2}")) }
    }
}
