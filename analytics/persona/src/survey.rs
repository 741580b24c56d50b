//! Whether a template fits a set of personae at all.

use std::{borrow::Borrow, collections::BTreeMap};

use crate::{Assessing, Error, Persona, Standing, Template, presence::Presence};

const SAMPLE: usize = 500;
/// Fewer may all be suspects that somebody picked.
const FEWEST: usize = 30;
/// Three times what a cohort finds among its own kind.
const MANY_UNNATURAL: f64 = 0.15;
/// Fewer passers than this share may just be the fakes that were missed.
const FEWEST_PASSING: f64 = 0.25;
/// In deviations of the cohort: a shift of the mean that is too small to matter.
const HARMLESS_SHIFT: f64 = 0.35;
/// In standard errors.
const CHANCE_SHIFT: f64 = 3.0;
const VALUES_NAMED: usize = 6;

/// How a set of personae differs from a cohort.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Survey {
    /// The values in which even those who pass differ from the cohort, the furthest first.
    pub unlike: Vec<String>,
    /// Whether the differences call for [`Assessing::is_among_strangers`].
    pub withholds: bool,
    /// The share that is unnatural, if that is far more than among the cohort's own kind.
    pub unnatural: Option<f64>,
}

impl Template {
    /// Compares an even sample of the personae with the cohort.
    pub fn survey(
        &self,
        personae: impl ExactSizeIterator<Item = impl Borrow<Persona>>,
        assessing: Assessing,
    ) -> Result<Survey, Error> {
        let count = personae.len();
        if count < FEWEST {
            return Ok(Survey::default());
        }
        let (mut sampled, mut passing, mut shifts) = (0.0, 0.0, Shifts::new());
        for persona in personae.step_by(count.div_ceil(SAMPLE)) {
            let assessment = self.assess_with(persona.borrow(), assessing)?;
            sampled += 1.0;
            if assessment.standing != Standing::Unnatural {
                passing += 1.0;
                self.add_shifts(&assessment.presence, &mut shifts);
            }
        }
        let excess = |(name, all): (String, Vec<f64>)| {
            let count = all.len() as f64;
            let allowed = HARMLESS_SHIFT
                + CHANCE_SHIFT * (1.0 / count + 1.0 / self.cohort.size as f64).sqrt();
            let excess = (all.iter().sum::<f64>() / count).abs() - allowed;
            (excess > 0.0 && passing >= FEWEST_PASSING * sampled).then_some((excess, name))
        };
        let mut unlike = Vec::from_iter(shifts.into_iter().filter_map(excess));
        unlike.sort_by(|a, b| b.0.total_cmp(&a.0));
        // A template of the first release keeps the standings that it always gave.
        let is_released = self.cohort.sites.values().all(|site| site.stated.is_empty());
        Ok(Survey {
            withholds: !unlike.is_empty() && assessing.is_account && !is_released,
            unlike: unlike.into_iter().map(|(_, name)| name).collect(),
            unnatural: Some(1.0 - passing / sampled).filter(|share| *share > MANY_UNNATURAL),
        })
    }

    fn add_shifts(&self, presence: &Presence, shifts: &mut Shifts) {
        for (site, profile) in presence.profiles.iter() {
            let Some(site) = self.cohort.sites.get(site) else { continue };
            for (name, range) in &site.values {
                // Several habits depend on how many posts they were measured on.
                let is_comparable = !profile.is_habit(name) || profile.texts >= site.texts;
                if let Some(measure) = profile.values.get(name).filter(|_| is_comparable) {
                    let all = shifts.entry(format!("{name} on {}", site.title)).or_default();
                    all.push(range.spread.distance(measure.scaled()));
                }
            }
        }
    }
}

/// For each value, how many deviations each persona lies above the cohort's mean.
type Shifts = BTreeMap<String, Vec<f64>>;

impl Survey {
    /// Each difference, for people.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if !self.unlike.is_empty() {
            let named = self.unlike[..self.unlike.len().min(VALUES_NAMED)].join(", ");
            let result =
                if self.withholds { "none gets a standing" } else { "their standings may mislead" };
            warnings.push(format!(
                "these personae are unlike the cohort in {named}, so {result}; learn a template from people like them"
            ));
        }
        if let Some(share) = self.unnatural.filter(|_| !self.withholds) {
            warnings.push(format!(
                "about {:.0}% are unnatural: either many are fake, or they are people of another kind than the cohort",
                100.0 * share
            ));
        }
        warnings
    }
}
