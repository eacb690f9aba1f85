//! The step size of the composite gradient iteration, which the paper names as the other choice of
//! the mapping (4.2). It is the inverse of the largest eigenvalue of Û*'Û*.

use super::dgp::BootstrapDgp;
use super::factors::search_together;
use super::sample::BootstrapSample;
use crate::error::Result;
use crate::job::Watch;
use crate::lasso::LassoDesign;
use crate::linalg::{long_product, multiply_add, product, Basis, Eigen, Krylov, Matrix};

/// That eigenvalue for each replicate of a batch.
pub fn largest_eigenvalues(
    dgp: &BootstrapDgp,
    multipliers: &[Matrix],
    factors: &[Eigen],
    watch: &Watch,
) -> Result<Vec<f64>> {
    let (candidates, loadings, rows) =
        (dgp.candidates.view(), dgp.loadings.view(), dgp.panel.rows());
    let sample = |(w, factors): (_, &Eigen)| BootstrapSample::new(dgp, w, &factors.vectors).0;
    // With a fixed design, all samples have the same controls.
    let distinct = if dgp.is_fixed_design { 1 } else { multipliers.len() };
    let samples = Vec::from_iter(multipliers.iter().zip(factors).take(distinct).map(sample));
    let start = Krylov::for_images(&Basis::of(Krylov::noise(candidates.width(), 1)), rows);
    let found = search_together(start, &samples, |vectors, samples| {
        let own = long_product(candidates, vectors.view(), watch)?;
        let common = product(loadings, vectors.view());
        let probes = samples.iter().enumerate().map(|(k, sample)| {
            let mut probe = Vec::new();
            sample.probe(&sample.combination(own.col(k), common.col(k)), &mut probe);
            probe
        });
        let probes = Matrix::from_columns(rows + loadings.height(), probes);
        let mut images = long_product(candidates.t(), probes.view().rows(0..rows), watch)?;
        multiply_add(1.0, loadings.t(), probes.view().rows(rows..probes.rows()), &mut images);
        Ok(images)
    })?;
    Ok(found.iter().map(|eigen| eigen.values[0]).cycle().take(multipliers.len()).collect())
}
