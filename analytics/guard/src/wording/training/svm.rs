//! A linear support vector machine with squared loss, by dual coordinate descent (Hsieh et al.,
//! ICML 2008). The crates that offer one want dense matrices or C.

const MOST_PASSES: usize = 60;
/// It stops once no gradient is steeper than this.
const TOLERANCE: f32 = 0.05;
/// A row this far beyond the margin is looked at only in every few passes. Most rows are.
const CLEAR: f32 = 0.2;
const FULL_PASS_EVERY: usize = 6;

/// One window.
pub(super) struct Row {
    /// Each column once, with its value.
    pub(super) values: Vec<(u32, f32)>,
    pub(super) is_scam: bool,
    /// What an error on it costs.
    pub(super) cost: f32,
}

pub(super) struct Line {
    pub(super) bias: f32,
    pub(super) weights: Vec<f32>,
}

impl Line {
    /// Fits the rows, with a weight of 0 for each column that is not `usable`.
    pub(super) fn fit(rows: &[&Row], usable: &[bool]) -> Self {
        let mut line = Self { bias: 0.0, weights: vec![0.0; usable.len()] };
        let (mut alphas, mut is_clear) = (vec![0.0_f32; rows.len()], vec![false; rows.len()]);
        let mut order = Vec::from_iter(0..rows.len());
        for pass in 0..MOST_PASSES {
            let is_full = pass % FULL_PASS_EVERY == 0;
            order.sort_by_cached_key(|&index| mix((pass as u64) << 32 | index as u64));
            let mut steepest = 0.0_f32;
            for &index in &order {
                if is_clear[index] && !is_full {
                    continue;
                }
                let (row, alpha) = (rows[index], &mut alphas[index]);
                let (sign, softness) = (if row.is_scam { 1.0 } else { -1.0 }, 0.5 / row.cost);
                let gradient = sign * line.score(&row.values) - 1.0 + softness * *alpha;
                is_clear[index] = *alpha == 0.0 && gradient > CLEAR;
                if *alpha == 0.0 && gradient >= 0.0 {
                    continue;
                }
                steepest = steepest.max(gradient.abs());
                let values = row.values.iter().filter(|(column, _)| usable[*column as usize]);
                // The bias is one more column, which is always 1.
                let square = 1.0 + values.clone().map(|(_, value)| value * value).sum::<f32>();
                let step = (-gradient / (square + softness)).max(-*alpha);
                *alpha += step;
                line.bias += sign * step;
                for &(column, value) in values {
                    line.weights[column as usize] += sign * step * value;
                }
            }
            if is_full && steepest < TOLERANCE {
                break;
            }
        }
        line
    }

    pub(super) fn score(&self, values: &[(u32, f32)]) -> f32 {
        let terms = values.iter().map(|&(column, value)| self.weights[column as usize] * value);
        self.bias + terms.sum::<f32>()
    }
}

/// SplitMix64's finaliser, for shuffling the same way on every machine.
pub(super) fn mix(number: u64) -> u64 {
    let number = (number ^ (number >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let number = (number ^ (number >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    number ^ (number >> 31)
}
