//! The ridge guard: every control stays in the regression, shrunken only as far as it must be.
//!
//! The penalty λ depends on the controls U alone. Least squares with one added row √λ for each
//! control leaves of a response x the residual Rx = x − Uβ, and −√λ·β in the added rows.

use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{add_combination, add_multiple, dots, eigenvalues, gram, long_product};
use crate::linalg::{multiply_add, multiply_by, scale, Basis, Cholesky, Matrix};
use rayon::prelude::*;

/// Eigenvalues under this share of the first are zero.
const NEGLIGIBLE: f64 = 1e-10;
/// Fewer responses than this do not repay a matrix product.
const FEW: usize = 6;

#[derive(Clone, Copy, Debug)]
pub struct Shrinkage {
    /// λ
    pub penalty: f64,
    /// How many controls it applies to.
    pub controls: usize,
    /// The degrees of freedom that they take, Σ μ/(μ + λ), of the `freedom` that there was.
    pub degrees: f64,
    pub freedom: usize,
}

/// The residuals of the `responses`, with their added rows, when the `controls` may take this
/// `share` of the `freedom`, or else under a penalty that is `held`.
pub fn shrink(
    controls: &Matrix,
    responses: &Matrix,
    (share, freedom): (f64, usize),
    held: Option<f64>,
    watch: &Watch,
) -> Result<(Matrix, Shrinkage)> {
    let (count, target) = (controls.cols(), share * freedom as f64);
    let is_wide = count > controls.rows();
    let mut products = gram(if is_wide { controls.view() } else { controls.view().t() }, watch)?;
    let penalty = match held {
        None if count as f64 > target => penalty(&eigenvalues(products.clone(), watch)?, target),
        _ => held.unwrap_or(0.0),
    };
    let shrinkage = |degrees: f64| Shrinkage { penalty, controls: count, degrees, freedom };
    let mut left = responses.clone();
    if is_wide && penalty == 0.0 {
        let basis = Basis::spanning(controls.rows(), controls.columns(), watch)?;
        basis.remove_from_all(&mut left, watch)?;
        return Ok((left, shrinkage(basis.rank() as f64)));
    }

    (0..products.rows()).for_each(|k| products[(k, k)] += penalty);
    let system = Equilibrated::new(products, watch)?;
    let mut slopes = Matrix::zeros(count, responses.cols());
    if is_wide {
        system.solve(&mut left);
        slopes = products_with(controls, &left, watch)?;
        scale(penalty, left.values_mut());
    }
    // The normal equations square the condition number; a second pass restores the digits.
    for _ in (0..2).filter(|_| !is_wide) {
        let mut step = products_with(controls, &left, watch)?;
        add_multiple(-penalty, slopes.values(), step.values_mut());
        system.solve(&mut step);
        subtract(controls, &step, &mut left);
        add_multiple(1.0, step.values(), slopes.values_mut());
    }
    if penalty == 0.0 {
        return Ok((left, shrinkage(system.factor.rank() as f64)));
    }
    scale(-penalty.sqrt(), slopes.values_mut());
    let stacked = left.columns().zip(slopes.columns()).map(|(a, b)| [a, b].concat());
    Ok((Matrix::from_columns(left.rows() + count, stacked), shrinkage(target)))
}

/// The λ at which Σ μ/(μ + λ) is `target`, or 0 if the rank is no more than that.
fn penalty(values: &[f64], target: f64) -> f64 {
    let positive = &values[..values.partition_point(|&value| value > NEGLIGIBLE * values[0])];
    if positive.len() as f64 <= target + 1e-9 {
        return 0.0;
    }
    // The sum is convex and falls, so Newton's steps from zero rise to the root.
    let mut penalty = 0.0;
    loop {
        let shares = positive.iter().map(|value| (value / (value + penalty), value + penalty));
        let (sum, slope) = shares.fold((0.0, 0.0), |all, it| (all.0 + it.0, all.1 + it.0 / it.1));
        let step = (sum - target) / slope;
        if step.is_nan() || step <= 1e-14 * penalty {
            return penalty;
        }
        penalty += step;
    }
}

/// Normal equations with a diagonal of ones, so that no control's units decide whether it counts.
struct Equilibrated {
    scales: Vec<f64>,
    factor: Cholesky,
}

impl Equilibrated {
    fn new(mut system: Matrix, watch: &Watch) -> Result<Self> {
        let scales = Vec::from_iter((0..system.rows()).map(|k| system[(k, k)].sqrt().recip()));
        for (column, &own) in system.columns_mut().zip(&scales) {
            multiply_by(&scales, column);
            scale(own, column);
        }
        Ok(Self { factor: Cholesky::in_place(system, NEGLIGIBLE, watch)?, scales })
    }

    fn solve(&self, right: &mut Matrix) {
        right.columns_mut().for_each(|x| multiply_by(&self.scales, x));
        self.factor.solve(right.values_mut());
        right.columns_mut().for_each(|x| multiply_by(&self.scales, x));
    }
}

/// U'X
fn products_with(controls: &Matrix, x: &Matrix, watch: &Watch) -> Result<Matrix> {
    if x.cols() >= FEW {
        return long_product(controls.view().t(), x.view(), watch);
    }
    let rows: Vec<Vec<f64>> = controls.par_columns().map(|u| dots(x.columns(), u)).collect();
    Ok(Matrix::from_fn(controls.cols(), x.cols(), |j, k| rows[j][k]))
}

/// X ← X − Uβ
fn subtract(controls: &Matrix, slopes: &Matrix, x: &mut Matrix) {
    if x.cols() >= FEW {
        return multiply_add(-1.0, controls.view(), slopes.view(), x);
    }
    x.par_columns_mut().enumerate().for_each(|(k, x)| {
        add_combination(controls.columns().zip(slopes.col(k).iter().map(|slope| -slope)), x);
    });
}
