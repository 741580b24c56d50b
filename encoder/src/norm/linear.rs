//! The little linear algebra that the detectors need, on candle's matrix product.

use std::ops::Range;

use candle_core::{Device, Result, Tensor};

use crate::vector::add_scaled;

/// Below this size a matrix product's overhead outweighs its speed.
const SMALL: usize = 48;

pub(super) fn stack<'a>(rows: impl ExactSizeIterator<Item = &'a [f32]>) -> Result<Tensor> {
    let count = rows.len();
    Tensor::from_vec(rows.collect::<Vec<_>>().concat(), (count, ()), &Device::Cpu)
}

/// The inverse of `matrix + ridge * I`, for a symmetric matrix with no negative eigenvalue.
pub(super) fn ridge_inverse(matrix: &Tensor, ridge: f32) -> Result<Tensor> {
    let size = matrix.dim(0)?;
    if size <= SMALL {
        return gauss_jordan(matrix.to_vec2()?, ridge);
    }
    // By blocks, through the Schur complement.
    let (top, bottom) = (size / 2, size - size / 2);
    let side = matrix.narrow(0, 0, top)?.narrow(1, top, bottom)?.contiguous()?;
    let first = ridge_inverse(&matrix.narrow(0, 0, top)?.narrow(1, 0, top)?, ridge)?;
    let bridge = first.matmul(&side)?;
    let corner = matrix.narrow(0, top, bottom)?.narrow(1, top, bottom)?;
    let last = ridge_inverse(&(corner - side.t()?.matmul(&bridge)?)?, ridge)?;
    let across = bridge.matmul(&last)?.neg()?;
    let first = (first - across.matmul(&bridge.t()?)?)?;
    let below = across.t()?.contiguous()?;
    Tensor::cat(&[Tensor::cat(&[first, across], 1)?, Tensor::cat(&[below, last], 1)?], 0)
}

fn gauss_jordan(mut rows: Vec<Vec<f32>>, ridge: f32) -> Result<Tensor> {
    rows.iter_mut().enumerate().for_each(|(at, row)| row[at] += ridge);
    for at in 0..rows.len() {
        let mut pivot = std::mem::take(&mut rows[at]);
        let scale = std::mem::replace(&mut pivot[at], 1.0).recip();
        pivot.iter_mut().for_each(|x| *x *= scale);
        for row in rows.iter_mut().filter(|row| !row.is_empty()) {
            let factor = -std::mem::take(&mut row[at]);
            add_scaled(row, factor, &pivot);
        }
        rows[at] = pivot;
    }
    stack(rows.iter().map(Vec::as_slice))
}

/// Summed in lanes, so that it compiles to vector instructions.
pub(super) fn sum(values: &[f32]) -> f32 {
    let (eights, rest) = values.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    eights.iter().for_each(|eight| add_scaled(&mut lanes, 1.0, eight));
    lanes.iter().chain(rest).sum()
}

pub(super) fn outside(values: &[f32], range: &Range<usize>) -> Vec<f32> {
    [&values[..range.start], &values[range.end..]].concat()
}

/// Gives the first `norm` values mean 0 and deviation 1.
pub(super) fn standardise(values: &mut [f32], norm: usize) {
    let (centre, deviation) = spread(&values[..norm]);
    values.iter_mut().for_each(|x| *x = (*x - centre) / deviation);
}

pub(super) fn mean(values: &[f32]) -> f32 {
    sum(values) / values.len().max(1) as f32
}

/// The mean and the standard deviation, which is never quite zero.
pub(super) fn spread(values: &[f32]) -> (f32, f32) {
    let centre = mean(values);
    let squares: f32 = values.iter().map(|x| (x - centre).powi(2)).sum();
    (centre, (squares / values.len().max(1) as f32 + 1e-6).sqrt())
}

#[cfg(test)]
mod tests {
    use candle_core::DType;
    use rand::RngExt;

    use super::*;
    use crate::training::dice;

    #[test]
    fn the_inverse_undoes_the_matrix_at_every_size() -> Result<()> {
        for size in [1, 2, 48, 49, 131] {
            let mut dice = dice(size as u64, 0);
            let values: Vec<f32> = (0..size * 20).map(|_| dice.random_range(-0.3..0.3)).collect();
            let points = stack(values.chunks(20))?;
            let matrix = points.matmul(&points.t()?)?;
            let identity = Tensor::eye(size, DType::F32, &Device::Cpu)?;
            let product = ridge_inverse(&matrix, 1.0)?.matmul(&(matrix + &identity)?)?;
            assert!((product - identity)?.abs()?.max_all()?.to_scalar::<f32>()? < 1e-4);
        }
        Ok(())
    }
}
