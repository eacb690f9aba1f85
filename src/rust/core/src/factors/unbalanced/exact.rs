//! The fewest factors that fit the observed rows exactly, where the controls have so low a rank.
//!
//! Region dummies × years are such controls. In a balanced panel their further eigenvalues are
//! zero. With missing rows, any further factor fits as well as the next, and the iterations end at
//! ones that only encode which rows are missing.

use super::axes::Axes;
use super::filled::Filled;
use super::loadings::LoadingsFit;
use super::nested::{alternate, POWER_STEPS};
use super::observed::Observed;
use crate::error::Result;
use crate::linalg::Matrix;

/// A fit is exact if it leaves less than this share of the controls' sum of squares.
const EXACT: f64 = 1e-10;
/// Rough factors that leave more than this share are not on their way to an exact fit.
const NEARLY: f64 = 0.05;
/// Nor are factors whose step leaves more than this share of the squares that there were before it.
const STALLED: f64 = 0.9;
const MAX_STEPS: usize = 200;

/// The factors of an exact fit that has fewer than the `rough` one, if there is such a fit.
pub fn fewer_exact_factors(observed: &Observed, rough: &Matrix) -> Result<Option<Matrix>> {
    let floor = EXACT * observed.total;
    let is_done = |before: f64, now: f64| now <= floor || now > STALLED * before;
    let fit = |start: &Matrix| alternate(observed, start, MAX_STEPS, is_done);
    if rough.cols() < 2
        || LoadingsFit::plain(observed, rough)?.unexplained > NEARLY * observed.total
        || fit(rough)?.1 > floor
    {
        return Ok(None);
    }
    let mut factors = rough.select([]);
    for _ in 1..rough.cols() {
        let residuals = Filled::residuals(observed, &factors)?;
        let next = Axes::near(&residuals, rough, POWER_STEPS)?.eigen.vectors;
        next.columns().take(1).for_each(|vector| factors.push(vector));
        let unexplained;
        (factors, unexplained) = fit(&factors)?;
        if unexplained <= floor {
            return Ok(Some(factors));
        }
    }
    Ok(None)
}
