//! The full eigendecomposition of a small symmetric matrix.
//!
//! nalgebra reduces it to a tridiagonal, but the QL iteration is done here: nalgebra 0.33 loses
//! digits of the eigenvectors in its last 2 × 2 step when the coupling is tiny, as it is in every
//! nearly converged Krylov space.

use super::{add_combination, dots, rotate, Matrix};
use nalgebra::{DMatrix, SymmetricTridiagonal};

const MAX_SHIFTS: usize = 60;

/// Eigenvalues in decreasing order, and their vectors.
#[derive(Clone, Debug)]
pub struct Eigen {
    pub values: Vec<f64>,
    pub vectors: Matrix,
    pub converged: bool,
}

impl Eigen {
    pub fn of(matrix: &Matrix) -> Self {
        let size = matrix.rows();
        let largest = matrix.values().iter().map(|x| x.abs()).fold(f64::MIN_POSITIVE, f64::max);
        if size == 0 {
            return Self { values: Vec::new(), vectors: Matrix::default(), converged: true };
        }
        let scaled = DMatrix::from_column_slice(size, size, matrix.values()) / largest;
        let (rotation, mut diagonal, off) = SymmetricTridiagonal::new(scaled).unpack();
        let mut vectors = Matrix::from_slice(size, size, rotation.as_slice());
        let mut off: Vec<f64> = off.iter().copied().chain([0.0]).collect();
        let converged = diagonalise(diagonal.as_mut_slice(), &mut off, &mut vectors);
        let mut order: Vec<usize> = (0..size).collect();
        order.sort_by(|&a, &b| diagonal[b].total_cmp(&diagonal[a]));
        let values = order.iter().map(|&k| diagonal[k] * largest).collect();
        Self { values, vectors: vectors.select(order), converged }
    }

    /// f(A)·x, where f acts on the eigenvalues.
    pub fn apply(&self, f: impl Fn(f64) -> f64, x: &[f64]) -> Vec<f64> {
        let along = dots(self.vectors.columns(), x).into_iter().zip(&self.values);
        let mut out = vec![0.0; x.len()];
        add_combination(self.vectors.columns().zip(along.map(|(x, &v)| x * f(v))), &mut out);
        out
    }

    /// The first `count` pairs.
    pub fn leading(mut self, count: usize) -> Self {
        self.values.truncate(count);
        Self { vectors: self.vectors.select(0..self.values.len()), ..self }
    }
}

/// The QL iteration with Wilkinson's shift, for a tridiagonal matrix of norm near 1.
fn diagonalise(diagonal: &mut [f64], off: &mut [f64], vectors: &mut Matrix) -> bool {
    let size = diagonal.len();
    for top in 0..size {
        for shifts in 0.. {
            let end = (top..size).find(|&k| off[k].abs() <= 0.5 * f64::EPSILON).unwrap_or(size - 1);
            if end == top {
                break;
            }
            if shifts == MAX_SHIFTS {
                return false;
            }
            let slope = (diagonal[top + 1] - diagonal[top]) / (2.0 * off[top]);
            let shift = diagonal[top] - off[top] / (slope + slope.hypot(1.0).copysign(slope));
            let (mut cos, mut sin, mut carried, mut lead) = (1.0, 1.0, 0.0, diagonal[end] - shift);
            for k in (top..end).rev() {
                let (bulge, coupling) = (sin * off[k], cos * off[k]);
                let radius = (bulge * bulge + lead * lead).sqrt();
                off[k + 1] = radius;
                (cos, sin) =
                    if radius > 0.0 { (lead / radius, bulge / radius) } else { (1.0, 0.0) };
                let lower = diagonal[k + 1] - carried;
                let turn = (diagonal[k] - lower) * sin + 2.0 * cos * coupling;
                carried = sin * turn;
                diagonal[k + 1] = lower + carried;
                lead = cos * turn - coupling;
                let (left, right) = vectors.values_mut()[k * size..].split_at_mut(size);
                rotate(cos, sin, left, &mut right[..size]);
            }
            diagonal[top] -= carried;
            (off[top], off[end]) = (lead, 0.0);
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{add_multiple, norm, product};

    fn worst_residual(matrix: &Matrix) -> f64 {
        let eigen = Eigen::of(matrix);
        let mut image = product(matrix.view(), eigen.vectors.view());
        for (k, value) in eigen.values.iter().enumerate() {
            add_multiple(-value, eigen.vectors.col(k), image.col_mut(k));
        }
        norm(image.values())
    }

    #[test]
    fn eigenvectors_keep_their_digits_when_the_coupling_is_tiny() {
        for coupling in [1e-3, 1e-6, 1e-9, 1e-12, 1e-15, 0.0] {
            let matrix = Matrix::from_slice(2, 2, &[0.3, coupling, coupling, 0.7]);
            assert!(worst_residual(&matrix) < 1e-15, "{coupling}");
        }
    }

    #[test]
    fn a_singular_matrix_is_decomposed() {
        let x = Matrix::from_fn(40, 7, |i, j| ((i * i + 5 * i * j) as f64).cos());
        assert!(worst_residual(&product(x.view(), x.view().t())) < 1e-12);
    }
}
