//! A pivoted Cholesky factor, for symmetric systems that may be singular.

use super::{add_multiple, dot, scale, Matrix};

/// The factor of a positive semi-definite matrix, over the rows that are not redundant.
#[derive(Debug)]
pub struct Cholesky {
    lower: Matrix,
    order: Vec<usize>,
    rank: usize,
}

impl Cholesky {
    /// Factors until no remaining diagonal entry exceeds `floor`.
    pub fn new(matrix: &Matrix, floor: f64) -> Self {
        let size = matrix.rows();
        let mut order: Vec<usize> = (0..size).collect();
        let mut left: Vec<f64> = (0..size).map(|i| matrix[(i, i)]).collect();
        let mut lower = Matrix::zeros(size, size);
        let mut rank = 0;
        while let Some(pivot) = (rank..size).max_by(|&a, &b| left[a].total_cmp(&left[b])) {
            if left[pivot].is_nan() || left[pivot] <= floor {
                break;
            }
            order.swap(rank, pivot);
            left.swap(rank, pivot);
            let (done, rest) = lower.values_mut().split_at_mut(rank * size);
            let column = &mut rest[rank..size];
            column.iter_mut().zip(&order[rank..]).for_each(|(x, &i)| *x = matrix[(i, order[rank])]);
            for earlier in done.chunks_exact_mut(size) {
                earlier.swap(rank, pivot);
                add_multiple(-earlier[rank], &earlier[rank..], column);
            }
            column[0] = left[rank];
            scale(1.0 / left[rank].sqrt(), column);
            left[rank..].iter_mut().zip(column).for_each(|(left, x)| *left -= *x * *x);
            rank += 1;
        }
        Self { lower, order, rank }
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    /// Overwrites a right-hand side with a solution, which is zero on the redundant rows.
    pub fn solve(&self, x: &mut [f64]) {
        let mut y: Vec<f64> = self.order[..self.rank].iter().map(|&i| x[i]).collect();
        let below = |k: usize| &self.lower.col(k)[k + 1..self.rank];
        for k in 0..self.rank {
            y[k] /= self.lower[(k, k)];
            add_multiple(-y[k], below(k), &mut y[k + 1..]);
        }
        for k in (0..self.rank).rev() {
            y[k] = (y[k] - dot(below(k), &y[k + 1..])) / self.lower[(k, k)];
        }
        x.fill(0.0);
        self.order.iter().zip(y).for_each(|(&i, y)| x[i] = y);
    }

    /// The solution for every column of `right`.
    pub fn solved(&self, right: &Matrix) -> Matrix {
        let mut solution = right.clone();
        solution.columns_mut().for_each(|column| self.solve(column));
        solution
    }

    /// x'A⁻¹x whatever the scales of the rows of A, or `None` if A is singular.
    pub fn quadratic_form(matrix: &Matrix, x: &[f64]) -> Option<f64> {
        let size = x.len();
        let root: Vec<f64> = (0..size).map(|i| matrix[(i, i)].sqrt()).collect();
        let scaled = Matrix::from_fn(size, size, |i, j| matrix[(i, j)] / root[i] / root[j]);
        let x: Vec<f64> = x.iter().zip(&root).map(|(x, root)| x / root).collect();
        let factor = Self::new(&scaled, 1e-13);
        let mut solution = x.clone();
        factor.solve(&mut solution);
        (factor.rank == size).then(|| dot(&x, &solution))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::product;

    #[test]
    fn a_singular_consistent_system_is_solved() {
        let x = Matrix::from_fn(9, 4, |i, j| ((i * i + 3 * j * i + j) as f64).sin());
        let matrix = product(x.view(), x.view().t());
        let factor = Cholesky::new(&matrix, 1e-10);
        let again = product(matrix.view(), factor.solved(&x).view());
        assert_eq!(factor.rank(), 4);
        assert!(again.values().iter().zip(x.values()).all(|(a, b)| (a - b).abs() < 1e-12));
    }
}
