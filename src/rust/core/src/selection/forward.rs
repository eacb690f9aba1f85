//! Forward selection: each step takes the control that most lowers the targets' residual sums of
//! squares, each as a share of its value before the first step.
//!
//! No column is ever residualised. A step extends a Cholesky factor of the controls' Gram matrix by
//! one column, which is all that the next step needs.

use super::products::Products;
use crate::error::Result;
use crate::linalg::{add_combination, add_multiple, combine, scale, sum_of_squares, Matrix};
use crate::projection::partial::Residuals;

/// A control no longer varies when less than this share of its sum of squares is left.
const SPENT: f64 = 1e-10;
/// A later control must beat an earlier one by this factor, so that rounding breaks no tie.
const TIE: f64 = 1.0 + 1e-9;
/// How many of the next best controls have their products made along with the best one's.
const RIVALS: usize = 7;

/// Adds up to `count` controls to those `selected`, and returns them in their order of entry.
pub fn forward_selection(
    residuals: &Residuals,
    selected: &[usize],
    targets: &Matrix,
    count: usize,
) -> Result<Vec<usize>> {
    let (matrix, controls) = (&residuals.candidates.residuals, residuals.instruments.start);
    let steps = controls.min(selected.len() + count);
    let mut products = Products::new(matrix, controls, steps, residuals.watch)?;
    let left: Vec<f64> = residuals.candidates.norms[..controls].iter().map(|x| x * x).collect();
    let mut search = Search {
        factor: Matrix::with_capacity(controls, steps),
        pulls: products.with(targets)?,
        unexplained: targets.columns().map(sum_of_squares).collect(),
        floors: left.iter().map(|squares| SPENT * squares).collect(),
        left,
    };
    for (k, &j) in selected.iter().enumerate() {
        if search.varies(j) {
            search.enter(j, products.of(j, || selected[k + 1..].to_vec())?);
        }
    }
    let weigh = |(left, target): (&f64, &[f64])| {
        let varies = *left > SPENT * sum_of_squares(target);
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
        let rivals = || {
            let mut rivals: Vec<usize> = search.varying().filter(|&rival| rival != j).collect();
            if rivals.len() > RIVALS {
                rivals.select_nth_unstable_by(RIVALS, |&a, &b| gains[b].total_cmp(&gains[a]));
            }
            rivals.truncate(RIVALS);
            rivals
        };
        let column = products.of(j, rivals)?;
        search.enter(j, column);
        added.push(j);
    }
    Ok(added)
}

/// The controls and the targets, given the controls that have entered.
struct Search {
    /// Controls × entries: each control's coordinates on an orthonormal basis of the entered ones.
    factor: Matrix,
    /// Controls × targets: the products of their residuals.
    pulls: Matrix,
    /// The targets' residual sums of squares.
    unexplained: Vec<f64>,
    /// The controls' residual sums of squares.
    left: Vec<f64>,
    floors: Vec<f64>,
}

impl Search {
    fn varies(&self, j: usize) -> bool {
        self.left[j] > self.floors[j]
    }

    fn varying(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.left.len()).filter(|&j| self.varies(j))
    }

    /// How much each control would lower the targets' sums of squares, with these weights.
    fn gains(&self, weights: &[f64]) -> Vec<f64> {
        let mut gains = vec![0.0; self.left.len()];
        for (pulls, &weight) in self.pulls.columns().zip(weights) {
            combine(pulls, &self.left, &mut gains, |gain, pull, left| {
                gain + weight * pull * pull / left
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
        for (pulls, unexplained) in self.pulls.columns_mut().zip(&mut self.unexplained) {
            let along = pulls[j] / length;
            add_multiple(-along, &products, pulls);
            *unexplained -= along * along;
        }
        combine(&products, &products, &mut self.left, |left, x, _| left - x * x);
        self.left[j] = 0.0;
        self.factor.push(&products);
    }
}
