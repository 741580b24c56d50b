//! Marks a persona against a pattern, item by item.

use std::collections::BTreeMap;

use crate::{
    ByPenalty, Departure, Gap, Level, Majority, Penalty,
    departure::{severity_of_dissent, severity_of_value},
    overlap::Unknown,
    pattern::{MIN_EXAMPLES, Pattern, Site, Vote},
    presence::{Presence, Profile},
    spread::scatter,
};

/// Whether an item that a profile seems to lack is merely unknown.
type Hides<'a> = dyn Fn(Level, &str) -> bool + 'a;

#[derive(Default)]
pub(crate) struct Sheet {
    /// How many items were compared at each level.
    compared: BTreeMap<Level, usize>,
    /// How many values the pattern has for the sites that were compared.
    pub(crate) values_known: usize,
    pub(crate) departures: Vec<Departure>,
    /// The combined penalty of each site that the persona is on, or should be.
    pub(crate) tree: BTreeMap<String, ByPenalty>,
}

impl Sheet {
    pub(crate) fn of(presence: &Presence, pattern: &Pattern, unknown: &Unknown) -> Self {
        let mut sheet = Self::default();
        for (name, site) in pattern.sites.iter().filter(|(name, _)| !unknown.sites.contains(*name))
        {
            let hides = |level, item: &str| unknown.hides(name, level, item);
            sheet.site(&site.title, presence.profiles.get(name), Some(site), pattern, &hides);
        }
        for (name, profile) in presence.profiles.iter() {
            if !pattern.sites.contains_key(name) && !unknown.sites.contains(name) {
                sheet.site(&profile.title, Some(profile), None, pattern, &|_, _| false);
            }
        }
        for (element, vote) in &pattern.consistency {
            if let Some(&agrees) = presence.consistency.get(element) {
                sheet.vote(Level::Consistency, None, element, agrees, vote.majority(pattern.share));
            }
        }
        sheet
    }

    /// One less the mean penalty, for every level that had something to compare.
    pub(crate) fn similarities(&self) -> BTreeMap<Level, ByPenalty> {
        // With no site on either side, nothing differs.
        let mut levels = BTreeMap::from([(Level::Profiles, ByPenalty::new(|_| 1.0))]);
        for (&level, &count) in &self.compared {
            let departures = self.departures.iter().filter(|own| own.level == level);
            let mean = mean_penalty(departures, count);
            levels.insert(level, ByPenalty::new(|p| 1.0 - mean[p]));
        }
        let overall = ByPenalty::new(|p| {
            levels.values().map(|own| own[p]).sum::<f64>() / levels.len() as f64
        });
        let sites = self.count(Level::Profiles).max(1) as f64;
        let tree =
            ByPenalty::new(|p| 1.0 - self.tree.values().map(|own| own[p]).sum::<f64>() / sites);
        levels.extend([(Level::Tree, tree), (Level::Overall, overall)]);
        levels
    }

    pub(crate) fn count(&self, level: Level) -> usize {
        self.compared.get(&level).copied().unwrap_or(0)
    }

    fn site(
        &mut self,
        title: &str,
        profile: Option<&Profile>,
        site: Option<&Site>,
        pattern: &Pattern,
        hides: &Hides<'_>,
    ) {
        let majority = pattern.majority(site);
        self.vote(Level::Profiles, None, title, profile.is_some(), majority);
        let within = match (profile, site) {
            (Some(profile), Some(site)) if site.holders >= MIN_EXAMPLES => {
                self.within(profile, site, pattern.share, hides)
            }
            _ => ByPenalty::default(),
        };
        let weight = |p: Penalty| p.of(severity_of_dissent(majority.agreement));
        let combined = match (majority.natural, profile.is_some()) {
            (Some(true), true) => ByPenalty::new(|p| weight(p) * within[p]),
            (Some(true), false) | (Some(false), true) => ByPenalty::new(weight),
            (None, true) => ByPenalty::default(),
            (Some(false) | None, false) => return,
        };
        self.tree.insert(title.to_owned(), combined);
    }

    /// Returns the mean penalty of the profile's elements and inferences.
    fn within(
        &mut self,
        profile: &Profile,
        site: &Site,
        share: f64,
        hides: &Hides<'_>,
    ) -> ByPenalty {
        let leaves = |sheet: &Self| sheet.count(Level::Elements) + sheet.count(Level::Inferences);
        let (leaves_before, departures_before) = (leaves(self), self.departures.len());
        let none = BTreeMap::new();
        for level in Level::WITHIN {
            let counts = site.items.get(&level).unwrap_or(&none);
            let seen = counts.iter().map(|(item, &yes)| (item.as_str(), yes));
            let unseen = profile.items(level).filter(|item| !counts.contains_key(*item));
            for (item, yes) in seen.chain(unseen.map(|item| (item, 0))) {
                let majority = Vote { yes, of: site.holders }.majority(share);
                let has = profile.has(level, item);
                if has || !hides(level, item) {
                    self.vote(level, Some(&site.title), item, has, majority);
                }
            }
        }
        self.values(profile, site, hides(Level::Elements, "posts"));
        self.hours(profile, site);
        let departures = self.departures[departures_before..].iter();
        let of_leaves =
            departures.filter(|own| matches!(own.level, Level::Elements | Level::Inferences));
        mean_penalty(of_leaves, leaves(self) - leaves_before)
    }

    fn values(&mut self, profile: &Profile, site: &Site, lacks_posts: bool) {
        self.values_known += site.values.len();
        for (name, range) in &site.values {
            let Some(measure) = profile.values.get(name) else { continue };
            if lacks_posts && profile.is_habit(name) {
                continue;
            }
            let range = range.widened(if profile.is_habit(name) {
                scatter(profile.texts, site.texts)
            } else {
                1.0
            });
            let (value, scaled) = (measure.value, measure.scaled());
            let found = severity_of_value(scaled, range.spread).map(|severity| {
                let usual = range.usual();
                let is_high = scaled > range.spread.mean;
                (
                    if is_high { Gap::High { value, usual } } else { Gap::Low { value, usual } },
                    severity,
                )
            });
            self.mark(Level::Values, Some(&site.title), name, found);
        }
    }

    /// Only an excess departs: posts that are missing from one hour show up in another.
    fn hours(&mut self, profile: &Profile, site: &Site) {
        let Some((shares, band)) = profile.hours.as_ref().zip(site.hours.as_ref()) else { return };
        for (hour, (&value, spread)) in shares.iter().zip(band.iter()).enumerate() {
            let usual = [-1.0, 1.0].map(|side| spread.at(side).clamp(0.0, 1.0));
            let severity = severity_of_value(value, *spread).filter(|_| value > spread.mean);
            let found = severity.map(|severity| (Gap::High { value, usual }, severity));
            let item = format!("share of posts at {hour:02}:00");
            self.mark(Level::Hours, Some(&site.title), &item, found);
        }
    }

    fn vote(
        &mut self,
        level: Level,
        site: Option<&str>,
        item: &str,
        has: bool,
        majority: Majority,
    ) {
        let Majority { natural, agreement } = majority;
        let gap = match (level, has) {
            (Level::Consistency, true) => Gap::Consistent { agreement },
            (Level::Consistency, false) => Gap::Inconsistent { agreement },
            (_, true) => Gap::Unexpected { agreement },
            (_, false) => Gap::Missing { agreement },
        };
        let found = (natural == Some(!has)).then(|| (gap, severity_of_dissent(agreement)));
        self.mark(level, site, item, found);
    }

    fn mark(&mut self, level: Level, site: Option<&str>, item: &str, found: Option<(Gap, f64)>) {
        *self.compared.entry(level).or_default() += 1;
        if let Some((gap, severity)) = found {
            let (site, item) = (site.map(String::from), item.to_owned());
            self.departures.push(Departure { level, site, item, gap, severity });
        }
    }
}

/// Over `count` items, of which all but `departures` cost nothing.
fn mean_penalty<'a>(
    departures: impl Iterator<Item = &'a Departure> + Clone,
    count: usize,
) -> ByPenalty {
    let total = |p: Penalty| {
        departures.clone().fold(0.0, |sum, own| sum + own.weight() * p.of(own.severity))
    };
    ByPenalty::new(|p| (total(p) / count.max(1) as f64).min(1.0))
}
