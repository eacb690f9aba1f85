//! The delete-one-cluster jackknife (CR3), with the factors and the selection held fixed.
//!
//! Nothing is refitted. Deleting a cluster is the same as giving each of its rows a dummy, so with
//! V the residualised responses and P the projection on the other regressors, the residuals'
//! cross-products become V'V − V_g'(I − P_gg)⁺V_g.

use super::regressors::Regressors;
use super::{Leverage, INSIDE};
use crate::error::{Error, Result};
use crate::inference::{Regression, Roles};
use crate::job::Watch;
use crate::linalg::{dot, product, Cholesky, Matrix};
use std::ops::Range;

pub struct Jackknife {
    /// The norm of each response.
    norms: Vec<f64>,
    /// For each cluster, the cross-products without it of the responses over their norms.
    moments: Vec<Matrix>,
}

impl Leverage<'_> {
    /// The jackknife of any regression among these `responses`, which are free of the regressors.
    pub fn jackknife(&self, responses: &Matrix, watch: &Watch) -> Result<Jackknife> {
        let whole = product(responses.view().t(), responses.view());
        let count = whole.rows();
        let norms: Vec<f64> = (0..count).map(|k| whole[(k, k)].sqrt().max(1e-150)).collect();
        let moments = Regressors::new(self).each_block(count, watch, |block| {
            let own =
                Matrix::from_fn(block.rows.len(), count, |a, k| responses[(block.rows[a], k)]);
            let inflated = own.columns().map(|column| block.inflate(column, watch));
            let inflated = inflated.collect::<Result<Vec<_>>>()?;
            let left = |a: usize, b: usize| whole[(a, b)] - dot(&inflated[a], &inflated[b]);
            Ok(Matrix::from_fn(count, count, |a, b| left(a, b) / norms[a] / norms[b]))
        })?;
        Ok(Jackknife { moments, norms })
    }
}

impl Jackknife {
    /// Clusters × treatments: how far the estimate moves when each cluster is deleted.
    pub fn shifts(&self, roles: &Roles, regression: &Regression) -> Result<Matrix> {
        let mut shifts = Matrix::zeros(self.moments.len(), roles.treatments.len());
        for (cluster, moments) in self.moments.iter().enumerate() {
            let scaled = estimate(moments, roles).ok_or(Error::PivotalCluster { cluster })?;
            for (k, treatment) in roles.treatments.clone().enumerate() {
                let without = scaled[k] * self.norms[roles.outcome] / self.norms[treatment];
                shifts[(cluster, k)] = without - regression.coefficients[k];
            }
        }
        Ok(shifts)
    }
}

/// Two-stage least squares from cross-products, if it is identified.
fn estimate(moments: &Matrix, roles: &Roles) -> Option<Vec<f64>> {
    let block = |rows: &Range<usize>, cols: &Range<usize>| {
        Matrix::from_fn(rows.len(), cols.len(), |a, b| moments[(rows.start + a, cols.start + b)])
    };
    let Roles { outcome, treatments, instruments } = roles;
    let reach = block(instruments, treatments);
    let first_stage = Cholesky::new(&block(instruments, instruments), INSIDE).solved(&reach);
    let second_stage = Cholesky::new(&product(first_stage.view().t(), reach.view()), INSIDE);
    let right =
        product(first_stage.view().t(), block(instruments, &(*outcome..outcome + 1)).view());
    (second_stage.rank() == treatments.len()).then(|| second_stage.solved(&right).into_values())
}
