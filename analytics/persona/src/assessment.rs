//! How natural one persona is, and why.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use serde::Serialize;

use crate::{
    ByPenalty, Departure, Error, Level, OneSided, Penalty, Persona, Side, Template,
    compare::Sheet,
    findings::Findings,
    names::Names,
    overlap::{Unknown, one_sided},
    pattern::Pattern,
    presence::Presence,
    spread::{Spread, scatter},
};

/// Rounding must not put a member of a uniform cohort below its mean.
const TOLERANCE: f64 = 1e-9;
/// The thresholds are for a mean over many values, and one or two would often cross them by chance.
const FEWEST_VALUES: usize = 3;

/// How to assess a persona.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Assessing {
    /// The curve that decides the standing.
    pub penalty: Penalty,
    /// Whether it is one account, as a table or an API gave it. The fields and sites that only one
    /// side has were then not collected for the other, and are left out of every figure.
    pub is_account: bool,
    /// Whether the personae around it are unlike the cohort, as a [`Survey`](crate::Survey) finds.
    /// The figures are given, but no standing.
    pub is_among_strangers: bool,
}

/// How natural one persona is, and why.
#[derive(Debug, Serialize)]
pub struct Assessment<'a> {
    /// The persona's.
    pub id: String,
    /// From 0 to 1: the overall similarity to the nearest cluster or, without clusters, the cohort.
    pub naturalness: f64,
    /// Where that falls among the cluster's or the cohort's own members.
    pub standing: Standing,
    /// Whether a worse standing cannot be ruled out, because of what only one side has, too few
    /// posts, or a cohort that does not fit its file.
    pub unsure: bool,
    /// What only it has, or only the cohort. None of this worsens its standing.
    #[serde(skip)]
    pub one_sided: Vec<OneSided>,
    /// The curve behind `naturalness`, `standing` and the norms.
    pub penalty: Penalty,
    /// Against the whole cohort.
    #[serde(flatten)]
    pub cohort: Comparison,
    /// Against the cluster that it is most like, if the cohort has clusters.
    pub cluster: Option<Nearest>,
    /// Whether no level has a standing either.
    #[serde(skip)]
    is_withheld: bool,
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
    /// Whether hardly any of the cohort's values could be compared.
    #[serde(skip)]
    is_thin: bool,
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
        persona: &Persona,
        template: &'a Template,
        assessing: Assessing,
    ) -> Result<Self, Error> {
        let assessment = Self::alone(persona, template, assessing)?;
        Ok(if assessing.is_among_strangers { assessment.withheld() } else { assessment })
    }

    fn withheld(mut self) -> Self {
        let clusters = self.cluster.iter_mut().map(|nearest| &mut nearest.comparison);
        for comparison in clusters.chain([&mut self.cohort]) {
            comparison.norms.values_mut().for_each(|norm| norm.standing = Standing::Natural);
        }
        Self { standing: Standing::Natural, unsure: true, is_withheld: true, ..self }
    }

    fn alone(
        persona: &Persona,
        template: &'a Template,
        Assessing { penalty, is_account, .. }: Assessing,
    ) -> Result<Self, Error> {
        let (mapping, names) = (template.mapping(), &mut Names::default());
        let compared =
            |presence, unknown| Self::of(&persona.id, presence, unknown, template, penalty);
        let presence = Presence::of(persona, mapping, names)?;
        let one_sided = one_sided(&presence, &template.cohort, is_account);
        if one_sided.is_empty() {
            return Ok(compared(presence, Unknown::default()));
        }
        let extra = BTreeSet::from_iter(
            (one_sided.iter().filter(|own| own.only_in == Side::Persona))
                .filter_map(|own| Some((own.site.as_str(), own.field.as_deref()?))),
        );
        let shared =
            Findings::without(persona, mapping, &|site, field| extra.contains(&(site, field)))?;
        let shared =
            compared(Presence::new(shared, mapping, names), Unknown::of(&one_sided, mapping));
        let shares_a_site =
            presence.profiles.iter().any(|(site, _)| template.cohort.sites.contains_key(site));
        if is_account && !shares_a_site {
            return Ok(Self { one_sided, ..compared(presence, Unknown::default()) }.withheld());
        }
        if is_account {
            let shared = Self { one_sided, ..shared };
            return Ok(if shared.deciding().is_thin { shared.withheld() } else { shared });
        }
        // Whoever wrote the persona down may have meant an omission, so the figures count it, as
        // the paper's do. But no standing rests on it.
        let whole = compared(presence, Unknown::default());
        let unsure = shared.standing < whole.standing;
        Ok(Self { standing: shared.standing.min(whole.standing), unsure, one_sided, ..whole })
    }

    fn of(
        id: &str,
        presence: Presence,
        unknown: Unknown,
        template: &'a Template,
        penalty: Penalty,
    ) -> Self {
        let compare = |pattern| Comparison::new(&presence, pattern, &unknown, penalty);
        let overall = |comparison: &Comparison| comparison.similarity[&Level::Overall][penalty];
        let cohort = compare(&template.cohort);
        let cluster = (template.clusters.iter().zip(1..))
            .map(|(cluster, number)| Nearest { number, comparison: compare(&cluster.pattern) })
            .min_by(|a, b| overall(&b.comparison).total_cmp(&overall(&a.comparison)));
        let judge = cluster.as_ref().map_or(&cohort, |nearest| &nearest.comparison);
        let standing =
            judge.norms.get(&Level::Overall).map_or(Standing::Natural, |own| own.standing);
        Self {
            id: id.into(),
            naturalness: overall(judge),
            standing,
            unsure: false,
            is_withheld: false,
            one_sided: Vec::new(),
            penalty,
            cohort,
            cluster,
            template,
            presence,
        }
    }

    /// The standing in a word, which is `unsure` where nothing is left against it but much is unknown.
    pub fn verdict(&self) -> String {
        if self.unsure && self.standing == Standing::Natural {
            "unsure".into()
        } else {
            self.standing.to_string()
        }
    }

    /// One level's standing in a word, which is `unsure` for a persona that cannot be judged.
    pub fn verdict_by(&self, norm: &Norm) -> String {
        if self.is_withheld { "unsure".into() } else { norm.standing.to_string() }
    }

    /// The comparison behind `naturalness` and `standing`: the cluster's, or else the cohort's.
    pub fn deciding(&self) -> &Comparison {
        self.cluster.as_ref().map_or(&self.cohort, |nearest| &nearest.comparison)
    }
}

impl Comparison {
    fn new(presence: &Presence, pattern: &Pattern, unknown: &Unknown, penalty: Penalty) -> Self {
        let sheet = Sheet::of(presence, pattern, unknown);
        let values = sheet.count(Level::Values);
        let is_thin = values < sheet.values_known.min(FEWEST_VALUES);
        let similarity = sheet.similarities();
        let scatter = if unknown.has_fields() { scatter(values, sheet.values_known) } else { 1.0 };
        let norms = similarity.iter().filter_map(|(level, own)| {
            let factor =
                if matches!(level, Level::Values | Level::Overall) { scatter } else { 1.0 };
            Some((
                *level,
                Norm::new(pattern.norms.get(level)?[penalty].widened(factor), own[penalty]),
            ))
        });
        let (norms, mut departures) = (norms.collect(), sheet.departures);
        departures.sort_by(|a, b| b.severity.total_cmp(&a.severity).then(a.level.cmp(&b.level)));
        Self {
            size: pattern.size,
            similarity,
            norms,
            tree_penalties: sheet.tree,
            departures,
            is_thin,
        }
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
