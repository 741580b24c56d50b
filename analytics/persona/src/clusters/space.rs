//! Personae as points, so that they can be clustered and drawn.

use serde::{Deserialize, Serialize};

use crate::{Level, pattern::Pattern, presence::Presence, spread::Spread};

/// The axes on which the cohort varies most are kept.
const MAX_AXES: usize = 256;
const TRAITS_NAMED: usize = 4;
/// A cluster nearer than this to the cohort's mean on an axis is not marked out by it.
const NOTABLE: f64 = 0.15;

/// Its origin is the cohort's mean.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Space(Vec<Axis>);

#[derive(Debug, Serialize, Deserialize)]
struct Axis {
    site: String,
    title: String,
    feature: Feature,
    mean: f64,
}

/// Topics, contexts and inferences mostly follow from elements, and would count them again.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Feature {
    Profile,
    Element(String),
    Value(String, Spread),
    Hour(usize),
}

impl Space {
    pub(super) fn of(sample: &[&Presence], cohort: &Pattern) -> Self {
        let mut axes = Vec::new();
        for (name, site) in &cohort.sites {
            let elements = site.items.get(&Level::Elements).into_iter().flatten();
            let hours = site.hours.iter().flat_map(|band| 0..band.len());
            let features = [Feature::Profile]
                .into_iter()
                .chain(elements.map(|(element, _)| Feature::Element(element.clone())))
                .chain(
                    site.values.iter().map(|(name, own)| Feature::Value(name.clone(), own.spread)),
                )
                .chain(hours.map(Feature::Hour));
            for feature in features {
                let axis =
                    Axis { site: name.clone(), title: site.title.clone(), feature, mean: 0.0 };
                let known = Vec::from_iter(sample.iter().filter_map(|member| axis.measure(member)));
                let Spread { mean, deviation } = Spread::of(known.iter().copied());
                axes.push((deviation.powi(2) * known.len() as f64, Axis { mean, ..axis }));
            }
        }
        axes.retain(|(variation, _)| *variation > 1e-9);
        axes.sort_by(|(a, _), (b, _)| b.total_cmp(a));
        Self(axes.into_iter().take(MAX_AXES).map(|(_, axis)| axis).collect())
    }

    /// What is unknown lies at the mean, so a missing profile counts once and not for all it holds.
    pub(super) fn locate(&self, presence: &Presence) -> Vec<f64> {
        self.0
            .iter()
            .map(|axis| axis.measure(presence).map_or(0.0, |own| own - axis.mean))
            .collect()
    }

    /// Phrases for the axes on which a point lies furthest out.
    pub(super) fn describe(&self, point: &[f64]) -> Vec<String> {
        let mut axes =
            Vec::from_iter(self.0.iter().zip(point).filter(|(_, at)| at.abs() >= NOTABLE));
        axes.sort_by(|(_, a), (_, b)| b.abs().total_cmp(&a.abs()));
        axes.iter().take(TRAITS_NAMED).map(|(axis, at)| axis.phrase(**at > 0.0)).collect()
    }
}

impl Axis {
    /// Scaled so that no kind of feature outweighs an evenly split yes or no.
    fn measure(&self, presence: &Presence) -> Option<f64> {
        let profile = presence.profiles.get(&self.site);
        Some(match &self.feature {
            Feature::Profile => profile.is_some().into(),
            Feature::Element(name) => profile?.has(Level::Elements, name).into(),
            Feature::Value(name, spread) => {
                spread.distance(profile?.values.get(name)?.scaled()).clamp(-3.0, 3.0) / 2.0
            }
            Feature::Hour(hour) => profile?.hours.as_ref()?.get(*hour)?.sqrt(),
        })
    }

    fn phrase(&self, is_above: bool) -> String {
        let site = &self.title;
        let either = |above, below| if is_above { above } else { below };
        match &self.feature {
            Feature::Profile => format!("{} {site}", either("on", "not on")),
            Feature::Element(name) => format!("{} {name} on {site}", either("has", "no")),
            Feature::Value(name, _) => format!("{} {name} on {site}", either("high", "low")),
            Feature::Hour(hour) => format!("{} at {hour:02}:00 on {site}", either("busy", "quiet")),
        }
    }
}
