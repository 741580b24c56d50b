//! How natural one persona is, and why.

use std::{collections::BTreeMap, fmt};

use serde::Serialize;

use crate::{
    ByPenalty, Departure, Level, Penalty, Template, compare::Sheet, pattern::Pattern,
    presence::Presence, spread::Spread,
};

/// Rounding must not put a member of a uniform cohort below its mean.
const TOLERANCE: f64 = 1e-9;

/// How natural one persona is, and why.
#[derive(Debug, Serialize)]
pub struct Assessment<'a> {
    /// The persona's.
    pub id: String,
    /// From 0 to 1: the overall similarity to the nearest cluster or, without clusters, the cohort.
    pub naturalness: f64,
    /// Where that falls among the cluster's or the cohort's own members.
    pub standing: Standing,
    /// The curve behind `naturalness`, `standing` and the norms.
    pub penalty: Penalty,
    /// Against the whole cohort.
    #[serde(flatten)]
    pub cohort: Comparison,
    /// Against the cluster that it is most like, if the cohort has clusters.
    pub cluster: Option<Nearest>,
    #[serde(skip)]
    pub(crate) template: &'a Template,
    #[serde(skip)]
    pub(crate) presence: Presence,
}

/// A persona beside one cluster.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Nearest {
    /// From 1, the largest first.
    pub number: usize,
    /// The comparison with that cluster's own template.
    #[serde(flatten)]
    pub comparison: Comparison,
}

/// A persona beside one template.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// How many personae the template was learned from.
    pub size: usize,
    /// From 0 to 1. Profiles, the tree and overall are always there; other levels only if both
    /// sides have something to compare.
    #[serde(flatten)]
    pub similarity: BTreeMap<Level, ByPenalty>,
    /// How the template's own members score.
    pub norms: BTreeMap<Level, Norm>,
    /// The tree's combined penalty for each site that the persona is on, or is expected on.
    pub tree_penalties: BTreeMap<String, ByPenalty>,
    /// The severest first.
    pub departures: Vec<Departure>,
}

/// How similar a template's own members are to it, at one level.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Norm {
    /// Their mean similarity.
    pub mean: f64,
    /// Its standard deviation.
    pub deviation: f64,
    /// One deviation below the mean.
    pub threshold: f64,
    /// Where the persona falls.
    pub standing: Standing,
}

/// Where a similarity falls among those of the cohort.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Standing {
    /// At most one deviation below the mean.
    Natural,
    /// Between one and two below.
    Unusual,
    /// More than two below.
    Unnatural,
}

impl fmt::Display for Standing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl<'a> Assessment<'a> {
    pub(crate) fn new(
        id: String,
        presence: Presence,
        template: &'a Template,
        penalty: Penalty,
    ) -> Self {
        let compare = |pattern| Comparison::new(&presence, pattern, penalty);
        let overall = |comparison: &Comparison| comparison.similarity[&Level::Overall][penalty];
        let cohort = compare(&template.cohort);
        let cluster = (template.clusters.iter().zip(1..))
            .map(|(cluster, number)| Nearest { number, comparison: compare(&cluster.pattern) })
            .min_by(|a, b| overall(&b.comparison).total_cmp(&overall(&a.comparison)));
        let judge = cluster.as_ref().map_or(&cohort, |nearest| &nearest.comparison);
        let naturalness = overall(judge);
        let standing =
            judge.norms.get(&Level::Overall).map_or(Standing::Natural, |own| own.standing);
        Self { id, naturalness, standing, penalty, cohort, cluster, template, presence }
    }

    /// The comparison behind `naturalness` and `standing`: the cluster's, or else the cohort's.
    pub fn deciding(&self) -> &Comparison {
        self.cluster.as_ref().map_or(&self.cohort, |nearest| &nearest.comparison)
    }
}

impl Comparison {
    fn new(presence: &Presence, pattern: &Pattern, penalty: Penalty) -> Self {
        let sheet = Sheet::of(presence, pattern);
        let similarity = sheet.similarities();
        let norms = similarity.iter().filter_map(|(level, own)| {
            Some((*level, Norm::new(pattern.norms.get(level)?[penalty], own[penalty])))
        });
        let (norms, mut departures) = (norms.collect(), sheet.departures);
        departures.sort_by(|a, b| b.severity.total_cmp(&a.severity).then(a.level.cmp(&b.level)));
        Self { size: pattern.size, similarity, norms, tree_penalties: sheet.tree, departures }
    }
}

impl Norm {
    fn new(spread: Spread, similarity: f64) -> Self {
        let standing = match similarity + TOLERANCE {
            own if own >= spread.at(-1.0) => Standing::Natural,
            own if own >= spread.at(-2.0) => Standing::Unusual,
            _ => Standing::Unnatural,
        };
        let Spread { mean, deviation } = spread;
        Self { mean, deviation, threshold: spread.at(-1.0).max(0.0), standing }
    }
}
