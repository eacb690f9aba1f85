//! Step 2 of the paper's bootstrap: the factor-lasso on one bootstrap sample, with k iterations in
//! place of each lasso.
//!
//! Replicates run in batches, so that their work on all p candidates is a few matrix products.

use super::dgp::BootstrapDgp;
use super::effect::Estimates;
use super::factors::FactorExtractor;
use super::sample::BootstrapSample;
use super::screening::{Bounds, Screener};
use crate::error::Result;
use crate::job::Watch;
use crate::lasso::{Steps, WorkingSet};
use crate::linalg::{Eigen, Matrix};
use crate::selection::union;

/// What one replicate found.
pub struct Replicate {
    pub estimates: Estimates,
    /// The candidates that its lassos selected.
    pub selected: Vec<usize>,
    pub converged: bool,
}

pub struct Replicator<'a> {
    dgp: &'a BootstrapDgp<'a>,
    extractor: FactorExtractor<'a>,
    screener: Screener<'a>,
    steps: Steps,
    watch: &'a Watch,
}

impl<'a> Replicator<'a> {
    pub fn new(dgp: &'a BootstrapDgp<'a>, steps: Steps, watch: &'a Watch) -> Result<Self> {
        let (extractor, screener) = (FactorExtractor::new(dgp, watch)?, Screener::new(dgp));
        Ok(Self { dgp, extractor, screener, steps, watch })
    }

    /// Runs a replicate for each matrix of multipliers.
    pub fn run(&self, multipliers: &[Matrix]) -> Result<Vec<Replicate>> {
        let by_unit = |w: &Matrix| self.dgp.panel.cluster.iter().map(|&g| w[(g, 0)]).collect();
        let by_unit = Vec::from_iter(multipliers.iter().map(by_unit));
        let factors = self.extractor.extract(&by_unit, self.watch)?;
        let bounds = self.screener.bounds(multipliers, &factors, self.watch)?;
        let each = multipliers.iter().zip(&factors).enumerate();
        each.map(|(b, (w, factors))| self.replicate(w, factors, &bounds, b)).collect()
    }

    /// Replicate `b` of a batch, given its multipliers `w` and its factors F*.
    fn replicate(
        &self,
        w: &Matrix,
        factors: &Eigen,
        bounds: &Bounds,
        b: usize,
    ) -> Result<Replicate> {
        let Self { dgp, steps, watch, .. } = *self;
        let (sample, responses) = BootstrapSample::new(dgp, w, &factors.vectors);
        let (mut supports, mut converged) = (Vec::new(), factors.converged);
        let estimates = if dgp.lassos.is_empty() {
            dgp.estimator.on_columns(&sample, &dgp.selected, responses, watch)?
        } else {
            let mut set = WorkingSet::of(&sample, &dgp.selected);
            let norms = self.screener.norms(&sample, bounds, b);
            for (at, lasso) in (b * dgp.lassos.len()..).zip(&dgp.lassos) {
                let mut descent = lasso.start(&mut set, bounds.screen(&norms, at), &responses);
                converged &= descent.run(&lasso.thresholds, steps, watch)?;
                supports.push(descent.solution());
            }
            dgp.estimator.after_selection(&set, &union(supports.clone()), responses, watch)?
        };
        watch.advance();
        Ok(Replicate { estimates, selected: union(supports), converged })
    }
}
