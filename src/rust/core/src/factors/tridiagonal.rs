//! The leading eigenpairs of a symmetric tridiagonal matrix, at a cost linear in its size.

use crate::linalg::{norm, scale};

/// Halvings that take an interval of the matrix's size well below its rounding error.
const HALVINGS: usize = 60;

/// A positive semi-definite matrix with no zero beside its diagonal.
pub struct Tridiagonal {
    /// A bound on the eigenvalues, by which the entries are divided.
    size: f64,
    diagonal: Vec<f64>,
    off: Vec<f64>,
}

impl Tridiagonal {
    /// `off` holds the entries that follow each diagonal one; its last is ignored.
    pub fn new(diagonal: &[f64], off: &[f64]) -> Self {
        let size = 4.0 * diagonal.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let scaled = |entries: &[f64]| entries.iter().map(|entry| entry / size).collect();
        Self { size, diagonal: scaled(diagonal), off: scaled(&off[..diagonal.len() - 1]) }
    }

    /// The `count` largest eigenvalues, by bisection: as many lie above a shift as the shifted
    /// matrix has positive pivots.
    pub fn values(&self, count: usize) -> Vec<f64> {
        let (mut shifts, mut reach) = (vec![0.5; count], 0.25);
        for _ in 0..HALVINGS {
            let (mut pivots, mut above) = (vec![1.0; count], vec![0; count]);
            for (entry, off) in self.diagonal.iter().zip([0.0].iter().chain(&self.off)) {
                for ((pivot, above), shift) in pivots.iter_mut().zip(&mut above).zip(&shifts) {
                    *pivot = next_pivot(entry - shift, *off, *pivot);
                    *above += usize::from(*pivot > 0.0);
                }
            }
            (0..count).for_each(|k| shifts[k] += if above[k] > k { reach } else { -reach });
            reach /= 2.0;
        }
        shifts.into_iter().map(|shift| shift * self.size).collect()
    }

    /// The eigenvector of a simple eigenvalue, by Parlett and Dhillon's twisted factorisation:
    /// eliminate from both ends towards the vector's largest entry, and substitute outwards.
    pub fn vector(&self, value: f64) -> Vec<f64> {
        let shifted: Vec<f64> = self.diagonal.iter().map(|d| d - value / self.size).collect();
        let last = shifted.len() - 1;
        let (mut down, mut up) = (shifted.clone(), shifted.clone());
        down[0] = next_pivot(shifted[0], 0.0, 1.0);
        up[last] = next_pivot(shifted[last], 0.0, 1.0);
        for (k, back) in (0..last).zip((0..last).rev()) {
            down[k + 1] = next_pivot(shifted[k + 1], self.off[k], down[k]);
            up[back] = next_pivot(shifted[back], self.off[back], up[back + 1]);
        }
        let miss = |k: usize| (down[k] + up[k] - shifted[k]).abs();
        let twist = (0..=last).min_by(|&a, &b| miss(a).total_cmp(&miss(b))).unwrap_or(0);
        let mut vector = vec![1.0; last + 1];
        (0..twist).rev().for_each(|k| vector[k] = -self.off[k] / down[k] * vector[k + 1]);
        (twist..last).for_each(|k| vector[k + 1] = -self.off[k] / up[k + 1] * vector[k]);
        scale(1.0 / norm(&vector), &mut vector);
        vector
    }
}

/// One step of elimination. A zero pivot is moved by far less than the rounding error.
fn next_pivot(entry: f64, off: f64, previous: f64) -> f64 {
    let pivot = entry - off * off / previous;
    if pivot.abs() < 1e-100 {
        -1e-100
    } else {
        pivot
    }
}
