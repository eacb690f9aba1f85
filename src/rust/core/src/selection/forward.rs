//! Forward selection, for our forward guard: each step takes the control that most lowers the
//! targets' residual sums of squares, each as a share of its value before the first step.
//!
//! No column is ever residualised. A step extends a Cholesky factor of the controls' Gram matrix by
//! one column, which is all that the next step needs.

use crate::error::Result;
use crate::linalg::{
    add_combination, add_multiple, combine, dot, gram, scale, sum_of_squares, Matrix,
};
use crate::projection::partial::Residuals;
use rayon::prelude::*;

/// A control no longer varies when less than this share of its sum of squares is left.
const REDUNDANT: f64 = 1e-10;
/// A later control must beat an earlier one by this factor, so that rounding breaks no tie.
const TIE: f64 = 1.0 + 1e-9;
/// The whole Gram matrix of p controls costs as much as p over this many of its columns one by one.
const GRAM_SPEED: usize = 8;
/// A Gram matrix of up to this many columns is small, even where it is larger than the data.
const SMALL_GRAM: usize = 1000;

/// Adds up to `count` controls to those `selected`, and returns them in their order of entry.
pub fn forward_selection(
    residuals: &Residuals,
    selected: &[usize],
    targets: &Matrix,
    count: usize,
) -> Result<Vec<usize>> {
    let (matrix, controls) = (&residuals.candidates.residuals, residuals.instruments.start);
    let steps = controls.min(selected.len() + count);
    let pays = controls <= matrix.rows().max(SMALL_GRAM).min(GRAM_SPEED * steps);
    let whole =
        pays.then(|| gram(matrix.view().cols(0..controls).t(), residuals.watch)).transpose()?;
    let products = |x: &[f64]| matrix.par_columns().take(controls).map(|u| dot(u, x)).collect();
    let column = |j: usize| {
        residuals.watch.check()?;
        Ok(whole.as_ref().map_or_else(|| products(matrix.col(j)), |gram| gram.col(j).to_vec()))
    };
    let left: Vec<f64> = residuals.candidates.norms[..controls].iter().map(|x| x * x).collect();
    let mut search = Stepwise {
        factor: Matrix::with_capacity(controls, steps),
        covariances: Matrix::from_columns(controls, targets.columns().map(products)),
        unexplained: targets.columns().map(sum_of_squares).collect(),
        floors: left.iter().map(|squares| REDUNDANT * squares).collect(),
        left,
    };
    for &j in selected {
        if search.varies(j) {
            search.enter(j, column(j)?);
        }
    }
    let weigh = |(left, target): (&f64, &[f64])| {
        let varies = *left > REDUNDANT * sum_of_squares(target);
        if varies {
            1.0 / left
        } else {
            0.0
        }
    };
    let weights: Vec<f64> = search.unexplained.iter().zip(targets.columns()).map(weigh).collect();
    let mut added = Vec::new();
    while added.len() < count && !weights.is_empty() {
        let gains = search.gains(&weights);
        let better = |best: usize, j: usize| if gains[j] > TIE * gains[best] { j } else { best };
        let Some(j) = search.varying().reduce(better) else { break };
        search.enter(j, column(j)?);
        added.push(j);
    }
    Ok(added)
}

/// The controls and the targets, given the controls that have entered.
struct Stepwise {
    /// Controls × entries: each control's coordinates on an orthonormal basis of the entered ones.
    factor: Matrix,
    /// Controls × targets: the products of their residuals.
    covariances: Matrix,
    /// The targets' residual sums of squares.
    unexplained: Vec<f64>,
    /// The controls' residual sums of squares.
    left: Vec<f64>,
    floors: Vec<f64>,
}

impl Stepwise {
    fn varies(&self, j: usize) -> bool {
        self.left[j] > self.floors[j]
    }

    fn varying(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.left.len()).filter(|&j| self.varies(j))
    }

    /// How much each control would lower the targets' sums of squares, with these weights.
    fn gains(&self, weights: &[f64]) -> Vec<f64> {
        let mut gains = vec![0.0; self.left.len()];
        for (covariances, &weight) in self.covariances.columns().zip(weights) {
            combine(covariances, &self.left, &mut gains, |gain, covariance, left| {
                gain + weight * covariance * covariance / left
            });
        }
        gains
    }

    /// Enters control `j`, given its `products` with all controls.
    fn enter(&mut self, j: usize, mut products: Vec<f64>) {
        let row: Vec<f64> = self.factor.columns().map(|column| column[j]).collect();
        add_combination(self.factor.columns().zip(row.iter().map(|x| -x)), &mut products);
        let length = self.left[j].sqrt();
        scale(1.0 / length, &mut products);
        for (covariances, unexplained) in self.covariances.columns_mut().zip(&mut self.unexplained)
        {
            let along = covariances[j] / length;
            add_multiple(-along, &products, covariances);
            *unexplained -= along * along;
        }
        combine(&products, &products, &mut self.left, |left, x, _| left - x * x);
        self.left[j] = 0.0;
        self.factor.push(&products);
    }
}
