//! Upper bounds on every candidate's gradient and norm, for a batch of replicates. With them a
//! [`Screen`] proves that most coefficients stay at zero, and their columns are never computed.
//!
//! 1. Each lasso takes a few sweeps among the fit's selected columns alone. The middle of that path
//!    is its reference point.
//! 2. One matrix product bounds the gradients of all candidates at all reference points.
//! 3. Another gives ‖WÛ‖² for each candidate, as the sum over clusters of w² times Σ Û².

use super::dgp::BootstrapDgp;
use super::lassos::BootstrapLasso;
use super::sample::BootstrapSample;
use crate::error::Result;
use crate::job::Watch;
use crate::lasso::{LassoDesign, ReferencePoint, Screen, Sparse, WorkingSet};
use crate::linalg::{long_product, norm, pieces, Eigen, Matrix, Probes};
use crate::selection::union;

const PRELIMINARY_SWEEPS: usize = 3;
/// How many of the clusters' sums of squares are computed at a time.
const PIECE: usize = 1 << 17;

pub struct Screener<'a> {
    dgp: &'a BootstrapDgp<'a>,
    /// The norm of each candidate's loadings.
    loading_norms: Vec<f64>,
    /// The norm of each candidate's residuals and loadings together. It is empty without a lasso.
    stacked_norms: Vec<f64>,
}

/// The bounds of one batch.
pub struct Bounds {
    /// The reference points, one for each replicate and lasso, as are the columns of `gradients`.
    points: Vec<Sparse>,
    gradients: Matrix,
    /// Candidates × replicates: ‖WÛ‖².
    squared_norms: Matrix,
}

impl Bounds {
    /// The screen for the batch's lasso number `at`, given its replicate's [`Screener::norms`].
    pub fn screen<'a>(&'a self, norms: &'a [f64], at: usize) -> Screen<'a> {
        let (coefficients, bounds) = (&self.points[at], self.gradients.col(at));
        Screen::new(norms, Some(ReferencePoint { coefficients, bounds }))
    }
}

impl<'a> Screener<'a> {
    pub fn new(dgp: &'a BootstrapDgp<'a>) -> Self {
        let screened = 0..if dgp.lassos.is_empty() { 0 } else { dgp.candidates.cols() };
        let loading_norms: Vec<f64> = dgp.loadings.columns().map(norm).collect();
        let stack = |j: usize| norm(dgp.candidates.col(j)).hypot(loading_norms[j]);
        Self { stacked_norms: screened.map(stack).collect(), loading_norms, dgp }
    }

    pub fn bounds(
        &self,
        multipliers: &[Matrix],
        factors: &[Eigen],
        watch: &Watch,
    ) -> Result<Bounds> {
        let BootstrapDgp { panel, candidates, loadings, lassos, .. } = self.dgp;
        let height = panel.rows() + loadings.rows();
        let (mut points, mut probe) = (Vec::new(), Vec::new());
        let mut probes = Probes::with_capacity(height, multipliers.len() * lassos.len());
        for (w, factors) in multipliers.iter().zip(factors).filter(|_| !lassos.is_empty()) {
            watch.check()?;
            let (sample, responses) = BootstrapSample::new(self.dgp, w, &factors.vectors);
            let mut set = WorkingSet::of(&sample, &self.dgp.selected);
            for lasso in lassos {
                let point = reference_point(lasso, &mut set, &responses);
                sample.probe(&set.residual(responses.col(lasso.response), &point), &mut probe);
                probes.push(&probe);
                points.push(point);
            }
        }
        let gradients = probes.bounds([candidates, loadings], &self.stacked_norms, watch)?;
        Ok(Bounds { points, gradients, squared_norms: self.squared_norms(multipliers, watch)? })
    }

    /// A bound on the norm of each column of replicate `b`: ‖M X*‖ ≤ ‖WÛ‖ + ‖M F L‖.
    pub fn norms(&self, sample: &BootstrapSample, bounds: &Bounds, b: usize) -> Vec<f64> {
        let share = sample.unspanned_share();
        let parts = bounds.squared_norms.col(b).iter().zip(&self.loading_norms);
        parts.map(|(own, common)| own.sqrt() + share * common).collect()
    }

    fn squared_norms(&self, multipliers: &[Matrix], watch: &Watch) -> Result<Matrix> {
        let BootstrapDgp { panel, candidates, .. } = self.dgp;
        let (clusters, count) = (panel.clusters, self.stacked_norms.len());
        let square = |g: usize, b: usize| multipliers[b][(g, 0)].powi(2);
        let weights = Matrix::from_fn(clusters, multipliers.len(), square);
        let mut whole = Matrix::zeros(count, weights.cols());
        for columns in pieces(count, PIECE.div_ceil(clusters)) {
            let sums = |j: usize| panel.cluster_sums(candidates.col(j), candidates.col(j));
            let sums = Matrix::from_columns(clusters, columns.clone().map(sums));
            let part = long_product(sums.view().t(), weights.view(), watch)?;
            for (whole, part) in whole.columns_mut().zip(part.columns()) {
                whole[columns.clone()].copy_from_slice(part);
            }
        }
        Ok(whole)
    }
}

/// Coefficients near all those at which the real sweeps will test the other candidates. In the
/// first sweep, the candidates before column j are tested at its starting value and the rest at its
/// next one. In later sweeps all are tested at nearly its last one.
fn reference_point(
    lasso: &BootstrapLasso,
    set: &mut WorkingSet<BootstrapSample>,
    responses: &Matrix,
) -> Sparse {
    let mut descent = lasso.start(set, Screen::new(&[], None), responses);
    descent.sweep_members(&lasso.thresholds);
    let first = descent.solution();
    (1..PRELIMINARY_SWEEPS).for_each(|_| _ = descent.sweep_members(&lasso.thresholds));
    let path = [lasso.coefficients.clone(), first, descent.solution()];
    let middle = |j: usize| {
        let at = |k: usize| path[k].iter().find(|entry| entry.0 == j).map_or(0.0, |entry| entry.1);
        let before = j as f64 / lasso.thresholds.len() as f64;
        (j, 0.5 * (before * at(0) + (1.0 - before) * at(1) + at(2)))
    };
    union(path.clone()).into_iter().map(middle).collect()
}
