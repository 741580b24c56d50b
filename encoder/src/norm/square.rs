//! Symmetric matrices: a number for each pair of posts, or of blocks.
//!
//! They are worked by hand, so that a verifier on a phone need not download a tensor library.

use std::{array::from_fn, ops::Range};

use super::linear::sum;
use crate::vector::{add_scaled, dot};

/// A tile's eight sums, of four lanes each, stay in the vector registers of any processor.
const TILE_ROWS: usize = 4;
const TILE_COLUMNS: usize = 2;
const LANES: usize = 4;

#[derive(Clone)]
pub(super) struct Square {
    pub(super) size: usize,
    pub(super) values: Vec<f32>,
}

impl Square {
    pub(super) fn zeros(size: usize) -> Self {
        Self { size, values: vec![0.0; size * size] }
    }

    /// The dot product of every pair of rows, each worked out once. The rows are of one length.
    pub(super) fn products(rows: &[&[f32]]) -> Self {
        let size = rows.len();
        let mut square = Self::zeros(size);
        // A tile that overhangs the edge repeats the last row.
        let place = |first: usize, nth: usize| (first + nth).min(size - 1);
        for top in (0..size).step_by(TILE_ROWS) {
            for left in (top..size).step_by(TILE_COLUMNS) {
                let tile =
                    tile(from_fn(|n| rows[place(top, n)]), from_fn(|n| rows[place(left, n)]));
                for (down, products) in tile.into_iter().enumerate() {
                    for (across, product) in products.into_iter().enumerate() {
                        let (row, column) = (place(top, down), place(left, across));
                        square.values[row * size + column] = product;
                        square.values[column * size + row] = product;
                    }
                }
            }
        }
        square
    }

    pub(super) fn row(&self, at: usize) -> &[f32] {
        &self.values[at * self.size..][..self.size]
    }

    pub(super) fn rows_mut(&mut self) -> impl Iterator<Item = &mut [f32]> {
        self.values.chunks_exact_mut(self.size)
    }

    pub(super) fn row_sums(&self) -> Vec<f32> {
        self.values.chunks_exact(self.size).map(sum).collect()
    }

    pub(super) fn times(&self, values: &[f32]) -> Vec<f32> {
        self.values.chunks_exact(self.size).map(|row| dot(row, values)).collect()
    }

    /// These rows, added together.
    pub(super) fn total(&self, rows: &Range<usize>) -> Vec<f32> {
        let mut total = vec![0.0; self.size];
        rows.clone().for_each(|at| add_scaled(&mut total, 1.0, self.row(at)));
        total
    }

    pub(super) fn diagonal(&self) -> Vec<f32> {
        self.values.iter().step_by(self.size + 1).copied().collect()
    }

    /// The pairs among these posts alone.
    pub(super) fn among(&self, posts: &Range<usize>) -> Self {
        let rows: Vec<_> = posts.clone().map(|at| &self.row(at)[posts.clone()]).collect();
        Self { size: posts.len(), values: rows.concat() }
    }

    /// The mean over pairs of different posts. The ranges are the same, or do not overlap.
    pub(super) fn mean(&self, rows: &Range<usize>, columns: &Range<usize>) -> f32 {
        let same = rows == columns;
        let row_sum = |at: usize| {
            let row = self.row(at);
            sum(&row[columns.clone()]) - if same { row[at] } else { 0.0 }
        };
        let pairs = rows.len() * columns.len().saturating_sub(same.into());
        rows.clone().map(row_sum).sum::<f32>() / pairs.max(1) as f32
    }

    /// `self + ridge * I`
    pub(super) fn with_ridge(mut self, ridge: f32) -> Self {
        self.values.iter_mut().step_by(self.size + 1).for_each(|x| *x += ridge);
        self
    }

    /// By the sweep operator, on the lower triangle alone. `self` must be positive definite.
    pub(super) fn inverse(mut self) -> Self {
        let size = self.size;
        let lower = |a: usize, b: usize| a.max(b) * size + a.min(b);
        for pivot in 0..size {
            let line = Vec::from_iter((0..size).map(|at| self.values[lower(at, pivot)]));
            let scale = line[pivot].recip();
            for (at, row) in self.rows_mut().enumerate() {
                add_scaled(&mut row[..=at], -line[at] * scale, &line);
            }
            (0..size).for_each(|at| self.values[lower(at, pivot)] = line[at] * scale);
            self.values[lower(pivot, pivot)] = -scale;
        }
        // Sweeping every pivot leaves the inverse, negated.
        let rows = (0..size).flat_map(|row| (0..size).map(move |column| lower(row, column)));
        Self { size, values: rows.map(|at| -self.values[at]).collect() }
    }

    /// The `x` for which `self * x == answers`, by Cholesky: `self` must be positive definite.
    pub(super) fn solve(mut self, answers: &[f32]) -> Vec<f32> {
        let (size, mut x) = (self.size, answers.to_vec());
        for at in 0..size {
            let (above, rest) = self.values.split_at_mut(at * size);
            let row = &mut rest[..=at];
            for (column, earlier) in above.chunks_exact(size).enumerate() {
                row[column] =
                    (row[column] - dot(&row[..column], &earlier[..column])) / earlier[column];
            }
            row[at] = (row[at] - dot(&row[..at], &row[..at])).max(1e-6).sqrt();
            x[at] = (x[at] - dot(&row[..at], &x[..at])) / row[at];
        }
        for at in (0..size).rev() {
            let found = x[at] / self.row(at)[at];
            add_scaled(&mut x[..at], -found, self.row(at));
            x[at] = found;
        }
        x
    }
}

fn tile(
    rows: [&[f32]; TILE_ROWS],
    columns: [&[f32]; TILE_COLUMNS],
) -> [[f32; TILE_COLUMNS]; TILE_ROWS] {
    let steps = rows[0].len() / LANES;
    let sums = lane_sums(
        rows.map(|row| &row.as_chunks().0[..steps]),
        columns.map(|column| &column.as_chunks().0[..steps]),
    );
    let rest = steps * LANES;
    from_fn(|down| {
        from_fn(|across| {
            sum(&sums[down][across]) + dot(&rows[down][rest..], &columns[across][rest..])
        })
    })
}

/// Kept out of line: beside the sums across lanes, the compiler vectorises it the wrong way.
#[inline(never)]
fn lane_sums(
    rows: [&[[f32; LANES]]; TILE_ROWS],
    columns: [&[[f32; LANES]]; TILE_COLUMNS],
) -> [[[f32; LANES]; TILE_COLUMNS]; TILE_ROWS] {
    let mut sums = [[[0.0; LANES]; TILE_COLUMNS]; TILE_ROWS];
    for step in 0..rows[0].len() {
        for (sums, row) in sums.iter_mut().zip(rows) {
            for (sum, column) in sums.iter_mut().zip(columns) {
                let (a, b) = (row[step], column[step]);
                *sum = from_fn(|lane| sum[lane] + a[lane] * b[lane]);
            }
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::training::dice;

    #[test]
    fn products_and_inverses_hold_at_every_size() {
        for size in [1, 2, 3, 5, 48, 131] {
            let mut dice = dice(size as u64, 0);
            let values: Vec<f32> = (0..size * 22).map(|_| dice.random_range(-0.3..0.3)).collect();
            let rows = Vec::from_iter(values.chunks(22));
            let products = Square::products(&rows);
            let matrix = products.clone().with_ridge(1.0);
            let inverse = matrix.clone().inverse();
            for (a, b) in (0..size).flat_map(|a| (0..size).map(move |b| (a, b))) {
                assert!((products.row(a)[b] - dot(rows[a], rows[b])).abs() < 1e-5);
                assert!((dot(matrix.row(a), inverse.row(b)) - f32::from(a == b)).abs() < 1e-4);
            }
        }
    }
}
