//! The fixed effects of a variable with holes.

use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{add_multiple, dot, norm, sum_of_squares};
use crate::projection::absorber::Absorber;

/// The gradient at which to stop, as a share of the variable's norm. A control that the effects
/// absorb where it is observed must come out absorbed, which the fit decides at 1e-10.
const PRECISION: f64 = 1e-13;
/// For any other control it is enough that the gradient is this share of the residuals' norm.
const ENOUGH: f64 = 1e-5;
const MAX_STEPS: usize = 1000;

/// Moves the values in `holes` to the least-squares fit of the effects on the other rows, and
/// returns the residuals. What those rows leave open, such as the level of a period that is
/// wholly missing, stays where it started.
///
/// That fit makes the residuals' norm least, so this is conjugate gradients in the holes.
pub fn fit_holes(
    effects: &Absorber,
    x: &mut [f64],
    holes: &[usize],
    watch: &Watch,
) -> Result<Vec<f64>> {
    let in_holes = |x: &[f64]| holes.iter().map(|&row| x[row]).collect::<Vec<f64>>();
    let floor = PRECISION * norm(x);
    let mut residuals = x.to_vec();
    effects.residualise(&mut residuals);
    let mut gradient = in_holes(&residuals);
    let (mut direction, mut image) = (gradient.clone(), vec![0.0; x.len()]);
    for _ in 0..MAX_STEPS {
        let before = sum_of_squares(&gradient);
        if before.sqrt() <= floor.max(ENOUGH * norm(&residuals)) {
            break;
        }
        watch.check()?;
        image.fill(0.0);
        holes.iter().zip(&direction).for_each(|(&row, &value)| image[row] = value);
        effects.residualise(&mut image);
        let curvature = dot(&direction, &in_holes(&image));
        // Only rounding error points along what the observed rows leave open.
        if curvature <= 1e-9 * sum_of_squares(&direction) {
            break;
        }
        let step = before / curvature;
        holes.iter().zip(&direction).for_each(|(&row, value)| x[row] -= step * value);
        add_multiple(-step, &image, &mut residuals);
        gradient = in_holes(&residuals);
        let memory = sum_of_squares(&gradient) / before;
        direction.iter_mut().zip(&gradient).for_each(|(old, new)| *old = new + memory * *old);
    }
    holes.iter().for_each(|&row| residuals[row] = 0.0);
    Ok(residuals)
}
