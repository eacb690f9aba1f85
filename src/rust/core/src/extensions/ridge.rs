//! The ridge guard: every control stays in the regression, shrunken only as far as it must be.
//!
//! Let U be the controls that the lassos left out, free of all unpenalised terms, and μ the
//! eigenvalues of U'U. The penalty λ makes Σ μ/(μ + λ) a fixed share of the degrees of freedom, so
//! it depends on neither the outcome nor the treatments. Least squares with one added row √λ for
//! each control leaves of a response x the residual x − Uβ, and −√λ·β in the added rows.

use crate::error::Result;
use crate::estimator::{Remainder, Sample};
use crate::job::Watch;
use crate::linalg::{add_multiple, eigenvalues, long_product, multiply_add};
use crate::linalg::{scale, Basis, Matrix, ScaledCholesky};
use crate::projection::span::Span;
use crate::spec::Spec;
use rayon::prelude::*;

/// Eigenvalues under this share of the first are zero.
const NEGLIGIBLE: f64 = 1e-10;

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

/// What the shrunken controls leave of some responses.
pub struct Ridge {
    /// The residuals, followed by the added rows unless λ is 0.
    pub responses: Matrix,
    pub shrinkage: Shrinkage,
}

/// Under a ridge guard, the ridge regressions of `responses` that are free of the `span` on all
/// controls but the `omitted`. A `penalty` that is given takes the place of the guard's.
pub fn shrink(
    sample: &mut Sample,
    span: &Span,
    omitted: &[usize],
    responses: &Matrix,
    penalty: Option<f64>,
    spec: &Spec,
) -> Result<Option<Ridge>> {
    let Some(share) = spec.guard.shrunken_share() else { return Ok(None) };
    let (watch, freedom) = (sample.watch, sample.panel.rows() - span.rank());
    let mut controls = sample.remainder(span, omitted, spec)?;
    let mut gram = std::mem::take(&mut controls.gram);
    let (count, target) = (controls.columns.len(), share * freedom as f64);
    let penalty = match penalty {
        None if count as f64 > target => penalty_for(&eigenvalues(gram.clone(), watch)?, target),
        _ => penalty.unwrap_or(0.0),
    };
    let ridge = |responses: Matrix, degrees: f64| {
        Some(Ridge {
            responses,
            shrinkage: Shrinkage { penalty, controls: count, degrees, freedom },
        })
    };
    let (mut left, is_wide) = (responses.clone(), count > responses.rows());
    if is_wide && penalty == 0.0 {
        let basis = Basis::spanning(left.rows(), controls.source.columns(), watch)?;
        basis.remove_from_all(&mut left, watch)?;
        return Ok(ridge(left, basis.rank() as f64));
    }

    (0..gram.rows()).for_each(|k| gram[(k, k)] += penalty);
    let system = ScaledCholesky::new(gram, NEGLIGIBLE, watch)?;
    let mut slopes = Matrix::zeros(count, responses.cols());
    if is_wide {
        system.solve(left.values_mut());
        slopes = products_with(&controls, &left, watch)?;
        scale(penalty, left.values_mut());
    }
    // The normal equations square the condition number; a second pass restores the digits.
    for _ in (0..2).filter(|_| !is_wide) {
        let mut step = products_with(&controls, &left, watch)?;
        add_multiple(-penalty, slopes.values(), step.values_mut());
        system.solve(step.values_mut());
        subtract(&controls, span, &step, &mut left);
        add_multiple(1.0, step.values(), slopes.values_mut());
    }
    if penalty == 0.0 {
        return Ok(ridge(left, system.rank() as f64));
    }
    scale(-penalty.sqrt(), slopes.values_mut());
    let stacked = left.columns().zip(slopes.columns()).map(|(a, b)| [a, b].concat());
    Ok(ridge(Matrix::from_columns(left.rows() + count, stacked), target))
}

/// The λ at which Σ μ/(μ + λ) is `target`, or 0 if the rank is no more than that.
fn penalty_for(values: &[f64], target: f64) -> f64 {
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

/// U'X, for columns X that are free of the span.
fn products_with(controls: &Remainder, x: &Matrix, watch: &Watch) -> Result<Matrix> {
    let all = long_product(controls.source.view().t(), x.view(), watch)?;
    Ok(Matrix::from_fn(controls.columns.len(), x.cols(), |j, k| all[(controls.columns[j], k)]))
}

/// X ← X − Uβ, for columns X that are free of the `span`.
fn subtract(controls: &Remainder, span: &Span, slopes: &Matrix, x: &mut Matrix) {
    let mut all = Matrix::zeros(controls.source.cols(), x.cols());
    for (all, slopes) in all.columns_mut().zip(slopes.columns()) {
        controls.columns.iter().zip(slopes).for_each(|(&j, &slope)| all[j] = slope);
    }
    multiply_add(-1.0, controls.source.view(), all.view(), x);
    x.par_columns_mut().for_each(|x| span.remove_from(x));
}
