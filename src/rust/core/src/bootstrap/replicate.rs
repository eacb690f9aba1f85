//! Step 2 of the paper's bootstrap: the factor-lasso on one bootstrap sample, with k iterations in
//! place of each lasso.
//!
//! Replicates run in batches, so that their work on all p candidates is a few matrix products.

use super::dgp::BootstrapDgp;
use super::factors::FactorExtractor;
use super::gradient::largest_eigenvalues;
use super::sample::BootstrapSample;
use super::screening::Bounds;
use super::KSteps;
use crate::error::Result;
use crate::job::Watch;
use crate::lasso::{Descent, WorkingSet};
use crate::linalg::Matrix;
use crate::selection::union;

/// α* and its standard error for each treatment, unless the sample does not identify them.
pub type Estimates = Option<Vec<(f64, f64)>>;

pub type SampleSet<'a> = WorkingSet<'a, BootstrapSample<'a>>;

/// What one replicate found.
pub struct Replicate {
    pub estimates: Estimates,
    /// The candidates that its lassos selected.
    pub selected: Vec<usize>,
    pub converged: bool,
}

/// A replicate's last step, the regression on what was selected.
pub trait Estimator: Sync {
    /// The `set` holds the sample, and whichever of the `selected` columns its lassos computed.
    fn estimate(&self, set: &SampleSet, selected: &[usize], responses: Matrix)
        -> Result<Estimates>;
}

pub struct Replicator<'a> {
    pub dgp: &'a BootstrapDgp<'a>,
    pub extractor: FactorExtractor<'a>,
    /// All the candidates' [`super::screening::cluster_squares`], if they take little memory.
    pub stored_squares: Option<Matrix>,
    pub estimator: &'a dyn Estimator,
    pub k_steps: KSteps,
    pub watch: &'a Watch,
}

impl Replicator<'_> {
    /// Runs a replicate for each matrix of multipliers.
    pub fn run(&self, mut multipliers: Vec<Matrix>) -> Result<Vec<Replicate>> {
        let Self { dgp, k_steps: KSteps { steps, by_gradient }, watch, .. } = *self;
        if dgp.is_fixed_design {
            multipliers.iter_mut().for_each(|w| w.col_mut(0).fill(1.0));
        }
        let by_unit = |w: &Matrix| dgp.panel.cluster.iter().map(|&g| w[(g, 0)]).collect();
        let factors =
            self.extractor.extract(&Vec::from_iter(multipliers.iter().map(by_unit)), watch)?;
        let bounds = Bounds::new(self, &multipliers, &factors)?;
        let has_lassos = !dgp.lassos.is_empty();
        let eigenvalues = || largest_eigenvalues(dgp, &multipliers, &factors, watch);
        let curvatures = (by_gradient && has_lassos).then(eigenvalues).transpose()?;

        let replicates = multipliers.iter().zip(&factors).enumerate().map(|(b, (w, factors))| {
            let (sample, responses) = BootstrapSample::new(dgp, w, &factors.vectors);
            let members = if has_lassos { &dgp.selected[..] } else { &[] };
            let mut set = WorkingSet::of(&sample, members, bounds.grams.get(b).cloned());
            let (norms, curvature) =
                (bounds.norms(&sample, b), curvatures.as_ref().map(|it| it[b]));
            let (mut supports, mut converged) = (Vec::new(), factors.converged);
            for (at, lasso) in (b * dgp.lassos.len()..).zip(&dgp.lassos) {
                let (screen, response) = (bounds.screen(&norms, at), responses.col(lasso.response));
                let mut descent = Descent::new(&mut set, screen, response, &lasso.coefficients);
                converged &= match curvature {
                    None => descent.run(&lasso.thresholds, steps, watch)?,
                    Some(c) => descent.run_gradient(&lasso.thresholds, steps, c, watch)?,
                };
                supports.push(descent.solution());
            }
            let mut selected = union(supports);
            selected.retain(|j| !dgp.excluded.contains(j));
            let columns = if has_lassos { &selected } else { &dgp.selected };
            let estimates = self.estimator.estimate(&set, columns, responses)?;
            watch.advance();
            Ok(Replicate { estimates, selected, converged })
        });
        replicates.collect()
    }
}
