//! How regularly an account posts.

use borsh::{BorshDeserialize, BorshSerialize};

const KEPT: usize = 64;
const FEWEST: usize = 10;
const HOUR: u32 = 60 * 60;
const NIGHT_HOURS: usize = 6;

/// The times of the latest posts, newest first. Gaps need neighbours, and the latest are the only
/// neighbours that every order of rows agrees on.
#[derive(Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Timing(Vec<u32>);

impl Timing {
    pub(super) fn add(&mut self, time: u32) {
        let place = self.0.partition_point(|&kept| kept >= time);
        if place < KEPT {
            self.0.truncate(KEPT - 1);
            self.0.insert(place, time);
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|&time| self.add(time));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// In seconds.
    pub(crate) fn median_gap(&self) -> Option<f64> {
        let gaps = self.sorted_gaps()?;
        Some(gaps[gaps.len() / 2])
    }

    /// The deviation of the gaps over their mean: 0 for a clock, 1 for chance, more for bursts.
    pub(crate) fn gap_variation(&self) -> Option<f64> {
        let gaps = self.sorted_gaps()?;
        let mean = gaps.iter().sum::<f64>() / gaps.len() as f64;
        let variance = gaps.iter().map(|gap| (gap - mean).powi(2)).sum::<f64>() / gaps.len() as f64;
        Some(variance.sqrt() / mean.max(1.0))
    }

    /// The share of gaps within a twentieth of the median, which a pause does not hide.
    pub(crate) fn regular_gaps(&self) -> Option<f64> {
        let (gaps, median) = (self.sorted_gaps()?, self.median_gap()?);
        let regular = gaps.iter().filter(|&gap| (gap - median).abs() <= median / 20.0);
        Some(regular.count() as f64 / gaps.len() as f64)
    }

    /// The share of posts in the account's quietest six hours, wherever on earth it sleeps.
    pub(crate) fn night_posts(&self) -> Option<f64> {
        let mut hours = [0u32; 24];
        self.enough()?.iter().for_each(|time| hours[(time / HOUR % 24) as usize] += 1);
        let night = |dusk| hours.iter().cycle().skip(dusk).take(NIGHT_HOURS).sum::<u32>();
        Some(f64::from((0..24).map(night).min()?) / self.0.len() as f64)
    }

    fn sorted_gaps(&self) -> Option<Vec<f64>> {
        let mut gaps =
            Vec::from_iter(self.enough()?.windows(2).map(|pair| f64::from(pair[0] - pair[1])));
        gaps.sort_unstable_by(f64::total_cmp);
        Some(gaps)
    }

    fn enough(&self) -> Option<&[u32]> {
        (self.0.len() >= FEWEST).then_some(&self.0)
    }
}
