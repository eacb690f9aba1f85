//! Step 2 of the paper's bootstrap: the factor-lasso on one bootstrap sample, with k iterations in
//! place of each lasso.
//!
//! Replicates run in batches, so that their work on all p candidates is a few matrix products.

use super::dgp::BootstrapDgp;
use super::factors::FactorExtractor;
use super::gradient::largest_eigenvalues;
use super::sample::BootstrapSample;
use super::screening::{Bounds, Screener};
use super::{Iteration, KSteps};
use crate::error::Result;
use crate::job::Watch;
use crate::lasso::WorkingSet;
use crate::linalg::{Eigen, Matrix};
use crate::selection::union;

/// α* and its standard error for each treatment, unless the sample does not identify them.
pub type Estimates = Option<Vec<(f64, f64)>>;

/// What one replicate found.
pub struct Replicate {
    pub estimates: Estimates,
    /// The candidates that its lassos selected.
    pub selected: Vec<usize>,
    pub converged: bool,
}

/// A replicate's last step, the regression on what was selected.
pub trait Estimator: Sync {
    fn estimate(&self, selected: Selected, responses: Matrix, watch: &Watch) -> Result<Estimates>;
}

/// The `columns` that a replicate selected, with the `set` in which its lassos computed them.
pub struct Selected<'a> {
    pub columns: &'a [usize],
    pub set: &'a WorkingSet<'a, BootstrapSample<'a>>,
    pub multipliers: &'a Matrix,
}

pub struct Replicator<'a> {
    pub dgp: &'a BootstrapDgp<'a>,
    pub extractor: FactorExtractor<'a>,
    pub screener: Screener<'a>,
    pub estimator: &'a dyn Estimator,
    pub k_steps: KSteps,
    pub watch: &'a Watch,
}

impl Replicator<'_> {
    /// Runs a replicate for each matrix of multipliers.
    pub fn run(&self, mut multipliers: Vec<Matrix>) -> Result<Vec<Replicate>> {
        let Self { dgp, watch, .. } = *self;
        // With a fixed design, all samples have the same controls and so the same eigenvalue.
        let mut designs = multipliers.len();
        if dgp.is_fixed_design {
            multipliers.iter_mut().for_each(|w| w.col_mut(0).fill(1.0));
            designs = 1;
        }
        let by_unit = |w: &Matrix| dgp.panel.cluster.iter().map(|&g| w[(g, 0)]).collect();
        let factors =
            self.extractor.extract(&Vec::from_iter(multipliers.iter().map(by_unit)), watch)?;
        let bounds = self.screener.bounds(&multipliers, &factors, watch)?;
        let is_gradient = self.k_steps.iteration == Iteration::Gradient && !dgp.lassos.is_empty();
        let curvatures =
            is_gradient.then(|| largest_eigenvalues(dgp, &multipliers[..designs], &factors, watch));
        let curvatures = curvatures.transpose()?;
        let each = multipliers.iter().zip(&factors).enumerate().map(|(b, (w, factors))| {
            self.replicate(
                w,
                factors,
                (&bounds, b),
                curvatures.as_ref().map(|all| all[b % designs]),
            )
        });
        each.collect()
    }

    /// Replicate `b` of a batch, given its multipliers `w`, its factors F*, and for the composite
    /// gradient method its `curvature`.
    fn replicate(
        &self,
        w: &Matrix,
        factors: &Eigen,
        (bounds, b): (&Bounds, usize),
        curvature: Option<f64>,
    ) -> Result<Replicate> {
        let Self { dgp, k_steps: KSteps { steps, .. }, watch, .. } = *self;
        let (sample, responses) = BootstrapSample::new(dgp, w, &factors.vectors);
        let mut set =
            WorkingSet::of(&sample, if dgp.lassos.is_empty() { &[] } else { &dgp.selected });
        let norms = self.screener.norms(&sample, bounds, b);
        let (mut supports, mut converged) = (Vec::new(), factors.converged);
        for (at, lasso) in (b * dgp.lassos.len()..).zip(&dgp.lassos) {
            let mut descent = lasso.start(&mut set, bounds.screen(&norms, at), &responses);
            converged &= match curvature {
                None => descent.run(&lasso.thresholds, steps, watch)?,
                Some(curvature) => {
                    descent.run_gradient(&lasso.thresholds, steps, curvature, watch)?
                }
            };
            supports.push(descent.solution());
        }
        let mut selected = union(supports);
        selected.retain(|j| !dgp.excluded.contains(j));
        let columns = if dgp.lassos.is_empty() { &dgp.selected } else { &selected };
        let estimates = self.estimator.estimate(
            Selected { columns, set: &set, multipliers: w },
            responses,
            watch,
        )?;
        watch.advance();
        Ok(Replicate { estimates, selected, converged })
    }
}
