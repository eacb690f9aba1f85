//! Upper bounds on many dot products, at twice the speed of computing them.
//!
//! The products are taken in single precision, between vectors scaled to norm 1, and the worst
//! rounding error is added. A bound only ever decides that a coordinate stays at zero, so no result
//! loses a digit.

use super::{narrow, norm, pieces, Matrix};
use crate::error::Result;
use crate::job::{memory, Watch};

/// The rows and columns of the tile that is converted at a time, which stays in the cache.
const TILE: (usize, usize) = (512, 512);
/// A sum of m products of rounded numbers is off by at most about (m + 2)·ε/2 of the product of
/// the norms, in any order. The tiles' sums are added in double precision.
const ERROR: f64 = TILE.0 as f64 * f32::EPSILON as f64;

/// Vectors waiting to be multiplied by the columns of a matrix.
pub struct Probes {
    height: usize,
    values: Vec<f32>,
    norms: Vec<f64>,
}

impl Probes {
    pub fn with_capacity(height: usize, capacity: usize) -> Self {
        Self { height, values: memory::zeros(height * capacity), norms: Vec::new() }
    }

    pub fn push(&mut self, probe: &[f64]) {
        let (start, length) = (self.norms.len() * self.height, norm(probe));
        narrow(reciprocal(length), probe, &mut self.values[start..start + self.height]);
        self.norms.push(length);
    }

    /// Columns × probes: a number just over |column · probe|. Each column is given in two parts,
    /// one above the other, and with its norm.
    pub fn bounds(&self, parts: [&Matrix; 2], norms: &[f64], watch: &Watch) -> Result<Matrix> {
        assert_eq!(parts[0].rows() + parts[1].rows(), self.height);
        let (count, width) = (self.norms.len(), TILE.1.min(norms.len()));
        let mut bounds = Matrix::zeros(norms.len(), count);
        let (mut tile, mut sums) =
            (memory::zeros(TILE.0.min(self.height) * width), memory::zeros(width * count));
        for (part, top) in parts.into_iter().zip([0, parts[0].rows()]).filter(|_| count > 0) {
            for rows in pieces(part.rows(), TILE.0) {
                for columns in pieces(norms.len(), TILE.1) {
                    watch.check()?;
                    let tile = &mut tile[..rows.len() * columns.len()];
                    for (j, out) in columns.clone().zip(tile.chunks_exact_mut(rows.len())) {
                        narrow(reciprocal(norms[j]), &part.col(j)[rows.clone()], out);
                    }
                    let sums = &mut sums[..columns.len() * count];
                    self.multiply(tile, top + rows.start, rows.len(), sums);
                    for (total, sums) in bounds.columns_mut().zip(sums.chunks(columns.len())) {
                        let pairs = total[columns.clone()].iter_mut().zip(sums);
                        pairs.for_each(|(total, &sum)| *total += f64::from(sum));
                    }
                }
            }
        }
        for (cosines, length) in bounds.columns_mut().zip(&self.norms) {
            let pairs = cosines.iter_mut().zip(norms);
            pairs.for_each(|(cosine, norm)| *cosine = (cosine.abs() + ERROR) * norm * length);
        }
        Ok(bounds)
    }

    /// Sets `sums`, tile columns × probes, from the `depth` rows of the probes that start at `top`.
    #[allow(unsafe_code)]
    fn multiply(&self, tile: &[f32], top: usize, depth: usize, sums: &mut [f32]) {
        let (count, width) = (self.norms.len(), tile.len() / depth);
        assert!(top + depth <= self.height && count * self.height <= self.values.len());
        assert_eq!(sums.len(), count * width);
        // SAFETY: the assertions keep every element inside its slice, and `sums` is borrowed
        // exclusively.
        unsafe {
            matrixmultiply::sgemm(
                count,
                depth,
                width,
                1.0,
                self.values[top..].as_ptr(),
                self.height as isize,
                1,
                tile.as_ptr(),
                1,
                depth as isize,
                0.0,
                sums.as_mut_ptr(),
                width as isize,
                1,
            );
        }
    }
}

fn reciprocal(norm: f64) -> f64 {
    if norm > 0.0 {
        1.0 / norm
    } else {
        0.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::dot;

    #[test]
    fn bounds_hold_and_are_tight_at_any_scale() {
        let entry = |i: usize, j: usize| {
            (((i * i + 7 * i * j) as f64).sin() + (j % 3) as f64) * 1e25_f64.powi(j as i32 % 5 - 2)
        };
        let whole = Matrix::from_fn(2500, 140, entry);
        let lower = Matrix::from_fn(9, 140, |i, j| entry(i + 2491, j));
        let norms: Vec<f64> = whole.columns().map(norm).collect();
        let mut probes = Probes::with_capacity(2500, 5);
        whole.columns().take(5).for_each(|probe| probes.push(probe));
        let upper = Matrix::from_fn(2491, 140, entry);
        let bounds = probes.bounds([&upper, &lower], &norms, &Watch::default()).unwrap();
        for (j, k) in (0..140).flat_map(|j| (0..5).map(move |k| (j, k))) {
            let slack = bounds[(j, k)] - dot(whole.col(j), whole.col(k)).abs();
            assert!((0.0..2.0 * ERROR).contains(&(slack / norms[j] / norms[k])));
        }
    }
}
