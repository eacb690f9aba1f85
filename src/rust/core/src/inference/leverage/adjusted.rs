//! CR2: Bell and McCaffrey's variance, which is unbiased when the errors have equal variances.

use super::degrees::satterthwaite;
use super::regressors::Regressors;
use super::Leverage;
use crate::inference::Regression;
use crate::linalg::{product, Basis, Matrix};
use crate::{Result, Watch};

pub struct Adjusted {
    /// Clusters × treatments. Their cross-product is the variance.
    pub scores: Matrix,
    /// Satterthwaite's degrees of freedom for each treatment, if they were asked for.
    pub degrees: Option<Vec<f64>>,
}

impl Leverage<'_> {
    /// The scores of a regression, with each cluster's residuals multiplied by B^(−1/2).
    pub fn adjust(
        &self,
        regression: &Regression,
        degrees: bool,
        watch: &Watch,
    ) -> Result<Adjusted> {
        let treatments = Basis::of(regression.fitted_treatments.clone());
        let regressors = Regressors::with(self, treatments.vectors(), watch)?;
        let influence = regressors.adjusted_influence(regression, watch)?;
        let scores = influence.columns().map(|x| self.panel.cluster_sums(x, &regression.residuals));
        let each = || influence.columns().map(|x| satterthwaite(&regressors, x, watch)).collect();
        Ok(Adjusted {
            scores: Matrix::from_columns(self.clusters.len(), scores),
            degrees: Option::<Result<_>>::transpose(degrees.then(each))?,
        })
    }
}

impl Regressors<'_> {
    /// Rows × treatments: M·W^(−1/2)·B^(−1/2)·W^(1/2)·D̂(D̂'D̂)⁻¹. B is symmetric, so it can act on
    /// the treatments in place of the residuals.
    fn adjusted_influence(&self, regression: &Regression, watch: &Watch) -> Result<Matrix> {
        let mut influence = product(regression.fitted_treatments.view(), regression.bread.view());
        let adjusted = self.each_block(influence.cols(), watch, |block| {
            let root = self.roots(block.rows);
            let mut all = Vec::with_capacity(root.len() * influence.cols());
            for column in influence.columns() {
                let x: Vec<f64> =
                    block.rows.iter().zip(&root).map(|(&i, r)| column[i] * r).collect();
                let mut x = block.inflate(&x, watch)?;
                x.iter_mut().zip(&root).for_each(|(x, root)| *x /= root);
                self.sweep(block.rows, &mut x);
                all.extend(x);
            }
            Ok(all)
        })?;
        for (rows, all) in self.leverage.clusters.iter().zip(adjusted) {
            for (column, own) in influence.columns_mut().zip(all.chunks(rows.len().max(1))) {
                rows.iter().zip(own).for_each(|(&row, x)| column[row] = *x);
            }
        }
        Ok(influence)
    }
}
