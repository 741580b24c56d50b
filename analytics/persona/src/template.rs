//! What is natural in a cohort, learned once and kept in a file.

use std::{borrow::Borrow, collections::BTreeMap, path::Path};

use serde::{Deserialize, Serialize};

use crate::{
    Assessing, Assessment, Error, Majority, Mapping, Penalty, Persona,
    clusters::{self, Chart, Cluster, MAX_CLUSTERS},
    names::Names,
    pattern::Pattern,
    presence::Presence,
};

const FORMAT_NAME: &str = "tapestry persona template";
const FORMAT_VERSION: u32 = 1;
/// Every persona is marked on every item. The paper's cohort had a few hundred.
const MAX_ITEMS: usize = 20_000;

/// How to learn a template.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Learning {
    /// How many of the cohort must agree on an item before departing from them costs anything,
    /// from 0.5 to 1.
    pub share: f64,
    /// How many clusters to make, where 1 is none. By default the silhouette decides.
    pub clusters: Option<usize>,
}

impl Default for Learning {
    fn default() -> Self {
        Self { share: 0.5, clusters: None }
    }
}

/// What is natural in a cohort, and in each of its clusters. It holds no id, name or post.
#[derive(Debug, Serialize, Deserialize)]
pub struct Template {
    format: String,
    pub(crate) cohort: Pattern,
    pub(crate) clusters: Vec<Cluster>,
    pub(crate) silhouettes: BTreeMap<usize, f64>,
    pub(crate) chart: Chart,
    mapping: Mapping,
}

/// The outline of a template.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Summary<'a> {
    /// The size of the cohort.
    pub personae: usize,
    /// For each site, whether it is natural to be on it.
    pub profiles: BTreeMap<&'a str, Majority>,
    /// The largest first; none if the cohort is all of a kind.
    pub clusters: Vec<ClusterSummary<'a>>,
    /// The mean silhouette of each number of clusters that was tried.
    pub silhouettes: &'a BTreeMap<usize, f64>,
}

/// The outline of a cluster.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct ClusterSummary<'a> {
    /// How many of the cohort are in it.
    pub size: usize,
    /// A few phrases on what sets it apart.
    pub traits: &'a [String],
}

impl Template {
    /// Learns from personae that are taken to be natural. The same cohort gives the same template.
    /// It takes them one at a time, and keeps none of their text.
    pub fn learn(
        cohort: impl IntoIterator<Item = impl Borrow<Persona>>,
        mapping: Mapping,
        learning: Learning,
    ) -> Result<Self, Error> {
        let refuse = |why: String| Err(Error::Cohort(why));
        if !(0.5..=1.0).contains(&learning.share) {
            return refuse(format!("the share must be from 0.5 to 1, not {}", learning.share));
        }
        if learning.clusters.is_some_and(|count| !(1..=MAX_CLUSTERS).contains(&count)) {
            return refuse(format!("there can be 1 to {MAX_CLUSTERS} clusters"));
        }
        let mut names = Names::default();
        let presences =
            cohort.into_iter().map(|own| Presence::of(own.borrow(), &mapping, &mut names));
        let presences = presences.collect::<Result<Vec<_>, _>>()?;
        let members = Vec::from_iter(&presences);
        let pattern = Pattern::learn(&members, learning.share);
        if pattern.sites.is_empty() {
            return refuse(
                "nobody in the cohort has a profile, so there is nothing to learn".into(),
            );
        }
        if pattern.item_count() > MAX_ITEMS {
            return refuse(format!(
                "the cohort has more than {MAX_ITEMS} different sites and fields; look for ids or addresses used as their names"
            ));
        }
        let found = clusters::find(&members, &pattern, learning.clusters)?;
        Ok(Self {
            format: format!("{FORMAT_NAME} {FORMAT_VERSION}"),
            cohort: pattern.with_norms(&members),
            clusters: found.clusters,
            silhouettes: found.silhouettes,
            chart: found.chart,
            mapping,
        })
    }

    /// Compares a persona with the cohort, and with the cluster that it is most like.
    pub fn assess(&self, persona: &Persona, penalty: Penalty) -> Result<Assessment<'_>, Error> {
        self.assess_with(persona, Assessing { penalty, ..Assessing::default() })
    }

    /// [`Self::assess`], with more options.
    pub fn assess_with(
        &self,
        persona: &Persona,
        assessing: Assessing,
    ) -> Result<Assessment<'_>, Error> {
        Assessment::new(persona, self, assessing)
    }

    /// The site that the whole cohort is on, if it is on no other.
    pub fn only_site(&self) -> Option<&str> {
        let site = self.cohort.sites.values().next().filter(|_| self.cohort.sites.len() == 1)?;
        Some(&site.title)
    }

    /// The mapping that it was learned with, and assesses with.
    pub fn mapping(&self) -> &Mapping {
        &self.mapping
    }

    /// Its outline.
    pub fn summary(&self) -> Summary<'_> {
        let Self { cohort, clusters, silhouettes, .. } = self;
        let sites = cohort.sites.values().map(|site| (&*site.title, cohort.majority(Some(site))));
        let clusters = clusters
            .iter()
            .map(|own| ClusterSummary { size: own.pattern.size, traits: &own.traits });
        Summary {
            personae: cohort.size,
            profiles: sites.collect(),
            clusters: clusters.collect(),
            silhouettes,
        }
    }

    /// The content of its file: JSON whose first field names the format and its version.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("every key is a string or a number") + "\n"
    }

    /// Reads a file that holds [`Self::to_json`].
    pub fn read(path: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Header {
            format: String,
        }
        let json = tapestry_import::text::read(path, None)?.content;
        let refuse = |why: String| {
            Error::Unrecognised(format!("{why}; make one with `tapestry persona template`"))
        };
        if !json.contains(FORMAT_NAME) {
            return Err(refuse("this is not a template".into()));
        }
        let damaged = |error| refuse(format!("the template is damaged ({error})"));
        let Header { format } = serde_json::from_str(&json).map_err(damaged)?;
        if format != format!("{FORMAT_NAME} {FORMAT_VERSION}") {
            return Err(refuse(format!("this version of Tapestry cannot read a {format:?}")));
        }
        serde_json::from_str(&json).map_err(damaged)
    }
}
