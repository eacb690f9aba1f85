//! Bell and McCaffrey's CR2, which is unbiased when the errors have equal variances, and CR3.

use super::Regressors;
use crate::error::Result;
use crate::job::Watch;
use crate::linalg::Matrix;

impl Regressors<'_> {
    /// Turns weights w into M·W^(−1/2)·B^(−1/2)·W^(1/2)·w, or without `is_cr2` into B⁻¹w. B is
    /// symmetric, so it can act on the weights in place of the residuals. Returns their images, whose
    /// products with them in a cluster are the scores' covariances when the errors have variance 1.
    pub fn adjust(&self, weights: &mut Matrix, is_cr2: bool, watch: &Watch) -> Result<Matrix> {
        let adjusted = self.each_block(weights.cols(), watch, |block| {
            let root = self.roots(block.rows);
            let mut all = Vec::with_capacity(2 * root.len() * weights.cols());
            for column in weights.columns() {
                let x = Vec::from_iter(block.rows.iter().zip(&root).map(|(&i, r)| column[i] * r));
                let mut x = block.inflate(&x, watch)?;
                all.extend(block.times(&x).iter().zip(&root).map(|(x, root)| x * root));
                if !is_cr2 {
                    x = block.inflate(&x, watch)?;
                }
                x.iter_mut().zip(&root).for_each(|(x, root)| *x /= root);
                self.sweep(block.rows, &mut x);
                all.extend(x);
            }
            Ok(all)
        })?;
        let mut images = Matrix::zeros(weights.rows(), weights.cols());
        for (rows, all) in self.leverage.clusters.iter().zip(adjusted) {
            for (k, own) in all.chunks(2 * rows.len()).enumerate() {
                for (a, &row) in rows.iter().enumerate() {
                    (images[(row, k)], weights[(row, k)]) = (own[a], own[rows.len() + a]);
                }
            }
        }
        Ok(images)
    }
}
