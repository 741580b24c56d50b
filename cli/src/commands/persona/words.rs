//! The results of `tapestry persona`, for a person to read.

use tapestry_persona::{Assessment, Comparison, Departure, Penalty, Summary, percent};

use super::Grouped;
use crate::output::one_line;

const DEPARTURES_SHOWN: usize = 10;

pub(super) fn summary(summary: &Summary<'_>) -> String {
    let sites = |natural| summary.profiles.iter().filter(move |(_, own)| own.natural == natural);
    let expected =
        sites(Some(true)).map(|(site, own)| format!("{site} ({:.0}%)", 100.0 * own.agreement));
    let expected = Vec::from_iter(expected).join(", ");
    let mut lines = vec![
        format!("Personae   {}", summary.personae),
        format!("Expected   {}", if expected.is_empty() { "no site" } else { &expected }),
        format!(
            "Others     {} unexpected, {} undecided",
            sites(Some(false)).count(),
            sites(None).count()
        ),
    ];
    lines.push(match summary.silhouettes.get(&summary.clusters.len()) {
        Some(silhouette) => {
            format!("Clusters   {}, with a silhouette of {silhouette:.2}", summary.clusters.len())
        }
        None => "Clusters   none".into(),
    });
    for (cluster, number) in summary.clusters.iter().zip(1..) {
        lines.push(format!(
            "{number:4} {:>5} personae  {}",
            cluster.size,
            cluster.traits.join("; ")
        ));
    }
    joined(lines)
}

/// One of many personae, with its severest departure.
pub(super) fn line(assessment: &Assessment<'_>) -> String {
    let Assessment { id, naturalness, .. } = assessment;
    let standing = assessment.verdict();
    let reason =
        assessment.deciding().departures.first().map(|own| format!("  {}", departure(own)));
    let (share, reason) = (percent(*naturalness), reason.unwrap_or_default());
    one_line(&format!("{share:>7}  {standing:9}  {id}{reason}"))
}

/// The only persona, level by level.
pub(super) fn account(assessment: &Assessment<'_>) -> String {
    let Assessment { id, naturalness, penalty, cluster, cohort, .. } = assessment;
    let standing = match assessment.verdict().as_str() {
        "unsure" => "cannot be judged".into(),
        standing => format!("is {standing}"),
    };
    let peers = match cluster {
        Some(nearest) => {
            format!("the {} personae of cluster {}", nearest.comparison.size, nearest.number)
        }
        None => "the cohort".into(),
    };
    let verdict = format!(
        "{id} {standing}: {} like {peers}, by the {penalty} penalty",
        percent(*naturalness)
    );
    [vec![verdict], levels(assessment), departures(cohort, *penalty)].map(joined).join("\n\n")
}

fn levels(assessment: &Assessment<'_>) -> Vec<String> {
    let names = String::from_iter(Penalty::ALL.map(|penalty| format!("{penalty:>12}")));
    let mut lines = vec![format!("Whole cohort{names}  standing")];
    for (level, similarity) in &assessment.cohort.similarity {
        let figures =
            String::from_iter(Penalty::ALL.map(|own| format!("{:>12}", percent(similarity[own]))));
        let standing = assessment
            .cohort
            .norms
            .get(level)
            .map(|norm| format!("  {}", assessment.verdict_by(norm)));
        lines.push(format!("{level:12}{figures}{}", standing.unwrap_or_default()));
    }
    lines
}

fn departures(cohort: &Comparison, penalty: Penalty) -> Vec<String> {
    let all = &cohort.departures;
    let heading = match all.len() {
        0 => "It agrees with the cohort on every item.".into(),
        1..=DEPARTURES_SHOWN => "Departures, with their penalties:".into(),
        count => format!("The severest of {count} departures (--json and -o list every one):"),
    };
    let line = |own: &Departure| format!("  {:.2}  {}", penalty.of(own.severity), departure(own));
    [heading].into_iter().chain(all.iter().take(DEPARTURES_SHOWN).map(line)).collect()
}

fn departure(Departure { site, item, gap, .. }: &Departure) -> String {
    format!("{item}{}: {gap}", site.as_ref().map(|site| format!(" on {site}")).unwrap_or_default())
}

pub(super) fn groups(groups: &[Grouped]) -> String {
    let profiles: usize = groups.iter().map(|group| group.members.len()).sum();
    let mut lines = vec![format!("{profiles} profiles make {} personae", groups.len())];
    for Grouped { id, members } in groups.iter().filter(|group| group.members.len() > 1) {
        let members =
            Vec::from_iter(members.iter().map(|own| format!("{} on {}", own.id, own.site)));
        lines.push(format!("{id}: {}", members.join(", ")));
    }
    joined(lines)
}

pub(super) fn joined(lines: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(lines.into_iter().map(|line| one_line(&line))).join("\n")
}
