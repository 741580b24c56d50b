//! What is usual in one set of personae: the whole cohort, or one cluster of it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{
    ByPenalty, Level,
    clusters::sample,
    compare::Sheet,
    hours::{HOURS, MIN_POSTS},
    overlap::Unknown,
    presence::{Presence, Profile},
    spread::{Measure, Scale, Spread},
    style::RUN_POSTS,
};

/// Fewer examples than this make no norm.
pub(crate) const MIN_EXAMPLES: usize = 3;
/// The thresholds are as good from this many members as from all.
const NORM_SAMPLE: usize = 5000;
const LEAST_HOURLY_DEVIATION: f64 = 0.01;

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Pattern {
    pub(crate) size: usize,
    /// How many must agree on an item before it is expected.
    pub(crate) share: f64,
    pub(crate) sites: BTreeMap<String, Site>,
    pub(crate) consistency: BTreeMap<String, Vote>,
    /// How similar the members themselves are to this pattern.
    pub(crate) norms: BTreeMap<Level, ByPenalty<Spread>>,
}

/// What is usual among those who are on a site.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Site {
    pub(crate) title: String,
    pub(crate) holders: usize,
    /// How many of the holders have each item.
    pub(crate) items: BTreeMap<Level, BTreeMap<String, usize>>,
    /// How many give each field, even if only as blank or false. The first release kept none.
    #[serde(default)]
    pub(crate) stated: BTreeMap<String, usize>,
    /// How many posts the habits of the median holder were measured on, or 0.
    #[serde(default)]
    pub(crate) texts: usize,
    pub(crate) values: BTreeMap<String, Range>,
    /// Each hour's share of a holder's posts.
    pub(crate) hours: Option<Box<[Spread; HOURS]>>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Range {
    pub(crate) scale: Scale,
    /// On that scale.
    pub(crate) spread: Spread,
    pub(crate) is_signed: bool,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Vote {
    pub(crate) yes: usize,
    pub(crate) of: usize,
}

/// What most of a cohort does about one item.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Majority {
    /// Whether it is natural to have it. An even split counts as having it. `None` if too few
    /// agree for the template's share.
    pub natural: Option<bool>,
    /// The share that agrees, from 0.5 to 1, in whole percent.
    pub agreement: f64,
}

impl Vote {
    pub(crate) fn majority(self, share: f64) -> Majority {
        let no = self.of.saturating_sub(self.yes);
        // The paper's penalties step by whole percent: 19 of 30 is 63%, and costs 0.26.
        let percent = (100.0 * self.yes.max(no) as f64 / self.of.max(1) as f64).round();
        let agreement = (percent / 100.0).clamp(0.5, 1.0);
        Majority { natural: (agreement >= share).then_some(self.yes >= no), agreement }
    }
}

impl Pattern {
    pub(crate) fn learn(members: &[&Presence], share: f64) -> Self {
        let mut holders = BTreeMap::<&str, Vec<&Profile>>::new();
        let mut consistency = BTreeMap::<String, Vote>::new();
        for member in members {
            for (site, profile) in member.profiles.iter() {
                holders.entry(site).or_default().push(profile);
            }
            for (element, &agrees) in member.consistency.iter() {
                let vote = consistency.entry(element.to_owned()).or_default();
                *vote = Vote { yes: vote.yes + usize::from(agrees), of: vote.of + 1 };
            }
        }
        consistency.retain(|_, vote| vote.of >= MIN_EXAMPLES);
        let sites =
            holders.into_iter().map(|(site, own)| (site.to_owned(), Site::learn(&own))).collect();
        Self { size: members.len(), share, sites, consistency, norms: BTreeMap::new() }
    }

    /// Scores the members against their own pattern, which gives its thresholds.
    pub(crate) fn with_norms(self, members: &[&Presence]) -> Self {
        let mut scores = BTreeMap::<Level, Vec<ByPenalty>>::new();
        for member in sample(members, NORM_SAMPLE) {
            for (level, similarity) in Sheet::of(member, &self, &Unknown::default()).similarities()
            {
                scores.entry(level).or_default().push(similarity);
            }
        }
        let spreads = |all: &[ByPenalty]| ByPenalty::new(|p| Spread::of(all.iter().map(|s| s[p])));
        Self { norms: scores.iter().map(|(level, all)| (*level, spreads(all))).collect(), ..self }
    }

    pub(crate) fn majority(&self, site: Option<&Site>) -> Majority {
        Vote { yes: site.map_or(0, |site| site.holders), of: self.size }.majority(self.share)
    }

    pub(crate) fn item_count(&self) -> usize {
        let within = self.sites.values().flat_map(|site| site.items.values());
        let stated = self.sites.values().map(|site| site.stated.len()).sum();
        self.sites.len() + within.map(BTreeMap::len).sum::<usize>().max(stated)
    }
}

impl Site {
    /// `profiles` is never empty.
    fn learn(profiles: &[&Profile]) -> Self {
        let mut items = BTreeMap::<Level, BTreeMap<String, usize>>::new();
        let mut measures = BTreeMap::<&str, Vec<Measure>>::new();
        let mut stated = BTreeMap::<&str, usize>::new();
        for profile in profiles {
            profile.stated.iter().for_each(|field| *stated.entry(field).or_default() += 1);
            for level in Level::WITHIN {
                for item in profile.items(level) {
                    *items.entry(level).or_default().entry(item.to_owned()).or_default() += 1;
                }
            }
            for (name, measure) in profile.values.iter() {
                measures.entry(name).or_default().push(*measure);
            }
        }
        let range = |(name, all): (&str, Vec<_>)| Some((name.to_owned(), Range::learn(&all)?));
        let days = Vec::from_iter(profiles.iter().filter_map(|profile| profile.hours.as_deref()));
        let band =
            |hour| Spread::of(days.iter().map(|day| day[hour])).at_least(LEAST_HOURLY_DEVIATION);
        let mut texts = Vec::from_iter(profiles.iter().map(|own| own.texts.min(RUN_POSTS)));
        texts.retain(|&count| count >= MIN_POSTS);
        texts.sort_unstable();
        Self {
            texts: texts.get(texts.len() / 2).copied().unwrap_or(0),
            title: profiles[0].title.to_string(),
            holders: profiles.len(),
            items,
            stated: stated.into_iter().map(|(field, count)| (field.to_owned(), count)).collect(),
            values: measures.into_iter().filter_map(range).collect(),
            hours: (days.len() >= MIN_EXAMPLES).then(|| Box::new(std::array::from_fn(band))),
        }
    }
}

impl Range {
    fn learn(measures: &[Measure]) -> Option<Self> {
        let scale = measures.first()?.scale;
        // Ones and zeros are yes and no, which the elements already count.
        let is_flag =
            scale == Scale::Amount && measures.iter().all(|m| [0.0, 1.0].contains(&m.value));
        (measures.len() >= MIN_EXAMPLES && !is_flag).then(|| Self {
            scale,
            spread: Spread::of(measures.iter().map(|m| m.scaled()))
                .at_least(scale.least_deviation()),
            is_signed: measures.iter().any(|measure| measure.value < 0.0),
        })
    }

    pub(crate) fn widened(&self, factor: f64) -> Self {
        Self { spread: self.spread.widened(factor), ..*self }
    }

    /// The values within one deviation of the mean.
    pub(crate) fn usual(&self) -> [f64; 2] {
        let least = if self.is_signed { f64::MIN } else { 0.0 };
        [-1.0, 1.0].map(|side| self.scale.restore(self.spread.at(side)).clamp(least, f64::MAX))
    }
}
