//! The delete-one-cluster jackknife (CR3), with the factors and the selection held fixed.
//!
//! Nothing is refitted. Deleting a cluster is the same as giving each of its rows a dummy, so with
//! V the residualised responses and Q an orthonormal basis of the other regressors, the residuals'
//! cross-products become V'V − V_g'(I − Q_g Q_g')⁺V_g. Unit effects can be left out of Q, since
//! each lies inside one cluster and V and Q are orthogonal to it.

use super::{Regression, Roles};
use crate::linalg::{add_multiple, multiply_add, product, Basis, Cholesky, Matrix};
use crate::sample::Panel;
use crate::{Error, Result, Watch};
use rayon::prelude::*;
use std::ops::Range;

/// A direction with less than this share of its sum of squares outside a cluster lies inside it.
const INSIDE: f64 = 1e-10;

pub struct Jackknife {
    /// The norm of each response.
    norms: Vec<f64>,
    /// For each cluster, the cross-products without it of the responses over their norms.
    moments: Vec<Matrix>,
}

impl Jackknife {
    pub fn new(responses: &Matrix, others: &Basis, panel: &Panel, watch: &Watch) -> Result<Self> {
        let mut members = vec![Vec::new(); panel.clusters];
        panel.unit.iter().enumerate().for_each(|(row, &i)| members[panel.cluster[i]].push(row));
        let whole = product(responses.view().t(), responses.view());
        let count = whole.rows();
        let norms: Vec<f64> = (0..count).map(|k| whole[(k, k)].sqrt().max(1e-150)).collect();
        let moments = members.par_iter().map(|rows| {
            watch.check()?;
            let pick = |x: &Matrix| Matrix::from_fn(rows.len(), x.cols(), |a, k| x[(rows[a], k)]);
            let lost = cross_products_lost(&pick(responses), &pick(others.vectors()));
            let entry = |a: usize, b: usize| (whole[(a, b)] - lost[(a, b)]) / norms[a] / norms[b];
            Ok(Matrix::from_fn(count, count, entry))
        });
        Ok(Self { moments: moments.collect::<Result<_>>()?, norms })
    }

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

/// V'(I − QQ')⁺V, which equals V'V + V'Q(I − Q'Q)⁺Q'V: whichever has the smaller system.
fn cross_products_lost(own: &Matrix, basis: &Matrix) -> Matrix {
    let few_rows = basis.rows() <= basis.cols();
    let side = if few_rows { basis.view() } else { basis.view().t() };
    let mut system = Matrix::from_fn(side.height(), side.height(), |a, b| f64::from(a == b));
    multiply_add(-1.0, side, side.t(), &mut system);
    let right = if few_rows { own.clone() } else { product(side, own.view()) };
    let mut lost = product(right.view().t(), Cholesky::new(&system, INSIDE).solved(&right).view());
    if !few_rows {
        add_multiple(1.0, product(own.view().t(), own.view()).values(), lost.values_mut());
    }
    lost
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
