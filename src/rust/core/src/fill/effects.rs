//! The fixed effects of a variable with missing values.

use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{fit_dummies, norm};
use crate::projection::absorber::Absorber;

/// The gradient at which to stop, as a share of the variable's norm. A control that the effects
/// absorb where it is observed must come out absorbed, which the fit decides at 1e-10.
const PRECISION: f64 = 1e-13;
/// For any other control it is enough that the gradient is this share of the residuals' norm.
const ENOUGH: f64 = 1e-5;
const MAX_STEPS: usize = 1000;

/// Sets the `missing` values of `x` to the least-squares fit of the effects on the other rows, and
/// returns the residuals. What those rows leave undetermined, such as the level of a period that is
/// wholly missing, keeps its starting value.
///
/// Leaving rows out of a regression is the same as giving each of them a dummy.
pub fn fit_missing(
    effects: &Absorber,
    x: &mut [f64],
    missing: &[usize],
    watch: &Watch,
) -> Result<Vec<f64>> {
    let floor = (PRECISION * norm(x)).powi(2);
    let enough = |unexplained: f64| floor.max(ENOUGH.powi(2) * unexplained);
    let mut residuals = x.to_vec();
    effects.residualise(&mut residuals);
    if !missing.is_empty() {
        let residualise = |x: &mut [f64]| effects.residualise(x);
        let (shifts, _) =
            fit_dummies(&residuals, missing, residualise, (enough, MAX_STEPS), watch)?;
        missing.iter().zip(shifts).for_each(|(&row, shift)| x[row] -= shift);
        residuals.copy_from_slice(x);
        effects.residualise(&mut residuals);
    }
    missing.iter().for_each(|&row| residuals[row] = 0.0);
    Ok(residuals)
}
