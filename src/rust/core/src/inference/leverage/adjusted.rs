//! CR2: Bell and McCaffrey's variance, which is unbiased when the errors have equal variances.

use super::degrees::satterthwaite;
use super::regressors::Regressors;
use super::Leverage;
use crate::error::Result;
use crate::inference::Regression;
use crate::job::Watch;
use crate::linalg::{dot, product, Basis, Matrix};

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
        let (influence, variances) = regressors.adjusted_influence(regression, watch)?;
        let scores = influence.columns().map(|x| self.panel.cluster_sums(x, &regression.residuals));
        let each = influence.columns().zip(variances.columns());
        let each = each.map(|(x, variances)| satterthwaite(&regressors, x, variances, watch));
        Ok(Adjusted {
            scores: Matrix::from_columns(self.clusters.len(), scores),
            degrees: degrees.then(|| each.collect::<Result<_>>()).transpose()?,
        })
    }
}

impl Regressors<'_> {
    /// Rows × treatments: M·W^(−1/2)·B^(−1/2)·W^(1/2)·D̂(D̂'D̂)⁻¹. B is symmetric, so it can act on
    /// the treatments in place of the residuals. Also, clusters × treatments, the variance of each
    /// score when the errors have variance 1.
    fn adjusted_influence(
        &self,
        regression: &Regression,
        watch: &Watch,
    ) -> Result<(Matrix, Matrix)> {
        let mut influence = product(regression.fitted_treatments.view(), regression.bread.view());
        let count = influence.cols();
        let adjusted = self.each_block(count, watch, |block| {
            let root = self.roots(block.rows);
            let mut all = Vec::with_capacity((1 + root.len()) * count);
            for column in influence.columns() {
                let x: Vec<f64> =
                    block.rows.iter().zip(&root).map(|(&i, r)| column[i] * r).collect();
                let mut x = block.inflate(&x, watch)?;
                all.push(dot(&x, &block.times(&x)));
                x.iter_mut().zip(&root).for_each(|(x, root)| *x /= root);
                self.sweep(block.rows, &mut x);
                all.extend(x);
            }
            Ok(all)
        })?;
        let mut variances = Matrix::zeros(adjusted.len(), count);
        for (g, (rows, all)) in self.leverage.clusters.iter().zip(adjusted).enumerate() {
            for (k, own) in all.chunks(1 + rows.len()).enumerate() {
                variances[(g, k)] = own[0];
                rows.iter().zip(&own[1..]).for_each(|(&row, x)| influence[(row, k)] = *x);
            }
        }
        Ok((influence, variances))
    }
}
