//! Weighted principal components, which section 5 of the paper names as a more efficient choice
//! (Choi 2012; Bai and Liao 2013).
//!
//! They are the ordinary components of XΣ^(−1/2), where Σ estimates the covariance of the controls'
//! own noise U. Where that noise is correlated, they find factors that ordinary components miss.
//! The estimate of Σ is ours: U'U/N, with its off-diagonal entries times N/(N + p) and a floor
//! under its diagonal.

use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{gram, scale, sum_of_squares, Cholesky, Matrix};
use crate::projection::absorber::Absorber;

/// The least share of a control's mean square that is taken to be noise.
const LEAST_NOISE: f64 = 0.005;
/// Directions with less than this share of the largest row's squares are rounding error.
const ROUNDING: f64 = 1e-14;

/// A matrix Z with ZZ' = XΣ⁻¹X' and at most N columns, each a combination of the `controls` X.
/// The absorber `ordinary` removes the fixed effects and the ordinary factors, which leaves U.
pub fn weighted_controls(controls: &Matrix, ordinary: &Absorber, watch: &Watch) -> Result<Matrix> {
    let (rows, count) = (controls.rows() as f64, controls.cols() as f64);
    let mut work = controls.clone();
    ordinary.residualise_all(&mut work, watch)?;
    // Σ = U'U/(N + p) + D, for this diagonal D.
    let own = |(x, u): (&[f64], &[f64])| {
        let noise = sum_of_squares(u);
        noise.max(LEAST_NOISE * sum_of_squares(x)) / rows - noise / (rows + count)
    };
    let mut diagonal = Vec::from_iter(controls.columns().zip(work.columns()).map(own));

    // With p > N, any N columns whose Gram matrix is XD⁻¹X' can replace XD^(−1/2), and D becomes I.
    let mut fewer = None;
    if count > rows {
        work.values_mut().copy_from_slice(controls.values());
        work.columns_mut().zip(&diagonal).for_each(|(x, own)| scale(own.sqrt().recip(), x));
        let products = gram(std::mem::take(&mut work).view(), watch)?;
        let largest = products.values().iter().copied().fold(0.0, f64::max);
        let root = Cholesky::in_place(products, ROUNDING * largest, watch)?.into_root();
        (work, diagonal) = (root.clone(), vec![1.0; root.cols()]);
        ordinary.residualise_all(&mut work, watch)?;
        fewer = Some(root);
    }
    let mut covariance = gram(work.view().t(), watch)?;
    scale(1.0 / (rows + count), covariance.values_mut());
    diagonal.iter().enumerate().for_each(|(j, own)| covariance[(j, j)] += own);
    let factor = Cholesky::in_place(covariance, 0.0, watch)?;
    factor.whiten(fewer.as_ref().unwrap_or(controls), &mut work, watch)?;
    Ok(work)
}
