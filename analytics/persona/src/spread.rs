//! Means and deviations, and the scales on which they make sense.

use serde::{Deserialize, Serialize};

/// Keeps the log-odds of none and all finite.
const SHARE_MARGIN: f64 = 0.01;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Spread {
    pub(crate) mean: f64,
    pub(crate) deviation: f64,
}

impl Spread {
    /// With the sample's standard deviation, since a cohort stands for more people than itself.
    pub(crate) fn of(values: impl Iterator<Item = f64> + Clone) -> Self {
        let count = values.clone().count() as f64;
        let mean = values.clone().sum::<f64>() / count.max(1.0);
        let squares: f64 = values.map(|value| (value - mean).powi(2)).sum();
        Self { mean, deviation: (squares / (count - 1.0).max(1.0)).sqrt() }
    }

    /// A cohort that happens to agree exactly must not make every small difference enormous.
    pub(crate) fn at_least(self, deviation: f64) -> Self {
        Self { deviation: self.deviation.max(deviation), ..self }
    }

    pub(crate) fn widened(self, factor: f64) -> Self {
        Self { deviation: factor * self.deviation, ..self }
    }

    /// How many deviations `value` lies above the mean.
    pub(crate) fn distance(self, value: f64) -> f64 {
        (value - self.mean) / self.deviation.max(f64::EPSILON)
    }

    /// The value that lies so many deviations above the mean.
    pub(crate) fn at(self, deviations: f64) -> f64 {
        self.mean + deviations * self.deviation
    }
}

/// How much more a mean scatters over so few things than over the `usual` number.
pub(crate) fn scatter(few: usize, usual: usize) -> f64 {
    (usual as f64 / few.max(1) as f64).max(1.0).sqrt()
}

/// Counts have long tails and shares have walls, so neither is bell-shaped until it is rescaled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Scale {
    Amount,
    Ratio,
    Share,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Measure {
    pub(crate) scale: Scale,
    pub(crate) value: f64,
}

impl Measure {
    pub(crate) fn scaled(self) -> f64 {
        let Self { scale, value } = self;
        match scale {
            Scale::Amount => value.abs().ln_1p().copysign(value),
            Scale::Ratio => value.ln(),
            Scale::Share => ((value + SHARE_MARGIN) / (1.0 - value + SHARE_MARGIN)).ln(),
        }
    }
}

impl Scale {
    /// The inverse of [`Measure::scaled`].
    pub(crate) fn restore(self, scaled: f64) -> f64 {
        match self {
            Self::Amount => scaled.abs().exp_m1().copysign(scaled),
            Self::Ratio => scaled.exp(),
            Self::Share => {
                let share = (1.0 + 2.0 * SHARE_MARGIN) / (1.0 + (-scaled).exp()) - SHARE_MARGIN;
                share.clamp(0.0, 1.0)
            }
        }
    }

    pub(crate) fn least_deviation(self) -> f64 {
        match self {
            Self::Amount | Self::Ratio => 0.05,
            Self::Share => 0.25,
        }
    }
}
