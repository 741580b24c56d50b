//! One item on which a persona differs from a template.

use std::fmt;

use serde::Serialize;

use crate::{Level, hours::HOURS, spread::Spread};

/// A value this many deviations from the mean departs as severely as any can.
const SEVEREST_DEVIATIONS: f64 = 3.0;

/// One item on which a persona differs from a template.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Departure {
    /// The kind of item.
    pub level: Level,
    /// The profile that it is in, if it is within one.
    pub site: Option<String>,
    /// The site, context, topic, element, inference, value or hour.
    pub item: String,
    /// How it differs. It displays as a phrase.
    #[serde(flatten)]
    pub gap: Gap,
    /// From 0 to 1: the linear penalty.
    pub severity: f64,
}

/// How an item differs. `agreement` is the share of the cohort that does the opposite, and `usual`
/// runs from one deviation below its mean to one above.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(tag = "gap", rename_all = "lowercase")]
#[expect(missing_docs, reason = "the fields are described above")]
#[non_exhaustive]
pub enum Gap {
    /// Most have it, and the persona does not.
    Missing { agreement: f64 },
    /// Most lack it, and the persona has it.
    Unexpected { agreement: f64 },
    /// Most give the same value on every site, and the persona does not.
    Inconsistent { agreement: f64 },
    /// Most vary it from site to site, and the persona does not.
    Consistent { agreement: f64 },
    /// A number is higher than usual.
    High { value: f64, usual: [f64; 2] },
    /// A number is lower than usual.
    Low { value: f64, usual: [f64; 2] },
}

impl Departure {
    /// An hour counts for the posts in it, or posting only at 04:00 would be right 23 times in 24.
    pub(crate) fn weight(&self) -> f64 {
        match (self.level, self.gap) {
            (Level::Hours, Gap::High { value, .. }) => value * HOURS as f64,
            _ => 1.0,
        }
    }
}

/// Nothing at an even split, and 1 where everybody agrees.
pub(crate) fn severity_of_dissent(agreement: f64) -> f64 {
    // In percent, so that 63% gives the very number 0.26.
    (2.0 * (agreement * 100.0).round() - 100.0) / 100.0
}

/// `None` within one deviation of the mean.
pub(crate) fn severity_of_value(value: f64, spread: Spread) -> Option<f64> {
    let excess = spread.distance(value).abs() - 1.0;
    (excess > 0.0).then(|| (excess / (SEVEREST_DEVIATIONS - 1.0)).min(1.0))
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (found, agreement, others) = match *self {
            Self::Missing { agreement } => ("missing", agreement, "have it"),
            Self::Unexpected { agreement } => ("present", agreement, "lack it"),
            Self::Inconsistent { agreement } => ("differs between sites", agreement, "keep to one"),
            Self::Consistent { agreement } => ("the same on every site", agreement, "vary it"),
            Self::High { value, usual: [low, high] } | Self::Low { value, usual: [low, high] } => {
                let [value, low, high] = [value, low, high].map(rounded);
                return write!(f, "{value}, where {low} to {high} is usual");
            }
        };
        write!(f, "{found}, though {:.0}% {others}", 100.0 * agreement)
    }
}

fn rounded(number: f64) -> String {
    match number.abs() {
        1e12.. => format!("{number:.1e}"),
        _ if number.fract() == 0.0 => format!("{number}"),
        100.0.. => format!("{number:.0}"),
        1.0.. => format!("{number:.1}"),
        0.1.. => format!("{number:.2}"),
        _ => format!("{number:.3}"),
    }
}
