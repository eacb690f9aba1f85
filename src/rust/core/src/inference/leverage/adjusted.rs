//! Bell and McCaffrey's CR2, which is unbiased when the errors have equal variances, and CR3.

use super::HatMatrix;
use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{multiply_by, set_products, Matrix};
use std::sync::{Mutex, PoisonError};

impl HatMatrix<'_> {
    /// Applies each cluster's leverage adjustment to the estimates' `weights` w, which is the same as
    /// applying it to the residuals. With B the cluster's block of the residuals' covariance, w becomes
    /// M·W^(−1/2)·B^(−1/2)·W^(1/2)·w for CR2, and B⁻¹w for CR3.
    ///
    /// Returns that covariance times the adjusted weights, which the degrees of freedom need.
    pub fn adjust(&self, weights: &mut Matrix, is_cr2: bool, watch: &Watch) -> Result<Matrix> {
        let (count, mut images) = (weights.cols(), Matrix::zeros(weights.rows(), weights.cols()));
        // Each cluster's rows are written back at once, so that there is no second copy of them all.
        let shared = Mutex::new((weights, &mut images));
        let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
        self.each_block(count, watch, |block| {
            let (rows, root) = (block.rows, self.roots(block.rows));
            let gather =
                |all: &Matrix| Matrix::from_fn(rows.len(), count, |a, k| all[(rows[a], k)]);
            let mut own = gather(lock().0);
            let mut own_images = Matrix::zeros(rows.len(), count);
            for (own, image) in own.columns_mut().zip(own_images.columns_mut()) {
                multiply_by(&root, own);
                let mut x = block.inverse_root_times(own, watch)?;
                set_products(&block.times(&x), &root, image);
                if !is_cr2 {
                    x = block.inverse_root_times(&x, watch)?;
                }
                own.iter_mut().zip(x).zip(&root).for_each(|((own, x), root)| *own = x / root);
                self.sweep(rows, own);
            }
            let (weights, images) = &mut *lock();
            for k in 0..count {
                for (a, &row) in rows.iter().enumerate() {
                    (weights[(row, k)], images[(row, k)]) = (own[(a, k)], own_images[(a, k)]);
                }
            }
            Ok(())
        })?;
        Ok(images)
    }

    /// Applies CR2's adjustment to the `residuals` e themselves, which gives W^(1/2)·B^(−1/2)·W^(−1/2)·e.
    pub fn adjust_residuals(&self, residuals: &Matrix, watch: &Watch) -> Result<Matrix> {
        let adjusted = Mutex::new(Matrix::zeros(residuals.rows(), residuals.cols()));
        self.each_block(residuals.cols(), watch, |block| {
            let roots = self.roots(block.rows);
            let rows = || block.rows.iter().zip(&roots);
            for (k, x) in residuals.columns().enumerate() {
                let own = Vec::from_iter(rows().map(|(&row, root)| x[row] / root));
                let own = block.inverse_root_times(&own, watch)?;
                let mut adjusted = adjusted.lock().unwrap_or_else(PoisonError::into_inner);
                rows().zip(own).for_each(|((&row, root), x)| adjusted[(row, k)] = root * x);
            }
            Ok(())
        })?;
        Ok(adjusted.into_inner().unwrap_or_else(PoisonError::into_inner))
    }
}
