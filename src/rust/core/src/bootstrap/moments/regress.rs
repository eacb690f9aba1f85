//! Least squares on cross products.

use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{multiply_add, multiply_by, product, scale, Cholesky, Matrix};

/// Cross products lose no digit that matters while each regressor keeps this share of its sum of
/// squares from the others.
pub const APART: f64 = 1e-7;

/// Turns the products into those of the residuals on `regressors`, and returns the slopes, unless
/// the regressors are too near collinear.
pub fn partial_out(
    regressors: &Matrix,
    products: &mut Matrix,
    watch: &Watch,
) -> Result<Option<Matrix>> {
    let cross = product(regressors.view().t(), products.view());
    let own = product(cross.view(), regressors.view());
    let norms: Vec<f64> = (0..own.rows()).map(|k| own[(k, k)].sqrt()).collect();
    let (slopes, suspects) = solve(own, cross.clone(), &norms, watch)?;
    if suspects.cols() > 0 {
        return Ok(None);
    }
    multiply_add(-1.0, cross.view().t(), slopes.view(), products);
    Ok(Some(slopes))
}

/// As weights, the residuals of the `targets` on the `controls`, and after them those of any
/// controls that are not apart from the rest and were left out, each over its norm in `norms`.
pub fn residuals(
    products: &Matrix,
    controls: &[usize],
    targets: &[usize],
    norms: &[f64],
    watch: &Watch,
) -> Result<Matrix> {
    let with = |others: &[usize]| {
        Matrix::from_fn(controls.len(), others.len(), |a, b| products[(controls[a], others[b])])
    };
    let norms: Vec<f64> = controls.iter().map(|&k| norms[k]).collect();
    let (slopes, suspects) = solve(with(controls), with(targets), &norms, watch)?;
    let mut residuals = Matrix::zeros(products.rows(), targets.len() + suspects.cols());
    for (weights, slopes) in residuals.columns_mut().zip(slopes.columns().chain(suspects.columns()))
    {
        controls.iter().zip(slopes).for_each(|(&k, slope)| weights[k] = -slope);
    }
    targets.iter().enumerate().for_each(|(k, &target)| residuals[(target, k)] = 1.0);
    Ok(residuals)
}

/// Solves the normal equations of regressors that began with these norms. Also returns a
/// combination that is near zero for each regressor that had to be left out.
fn solve(
    mut system: Matrix,
    mut right: Matrix,
    norms: &[f64],
    watch: &Watch,
) -> Result<(Matrix, Matrix)> {
    let scales: Vec<f64> = norms.iter().map(|norm| norm.recip()).collect();
    let rescale = |x: &mut Matrix| x.columns_mut().for_each(|column| multiply_by(&scales, column));
    rescale(&mut system);
    system.columns_mut().zip(&scales).for_each(|(column, &own)| scale(own, column));
    let factor = Cholesky::in_place(system, APART, watch)?;
    rescale(&mut right);
    factor.solve(right.values_mut());
    rescale(&mut right);
    let mut suspects = factor.null_space();
    rescale(&mut suspects);
    Ok((right, suspects))
}
