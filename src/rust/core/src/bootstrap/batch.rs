//! Runs a batch of replicates, so that their work on all p candidates is a few matrix products.
//!
//! 1. Each replicate extracts its factors.
//! 2. Each lasso takes a few sweeps among the fit's selected columns, to see where it is heading.
//!    The point halfway there is its anchor, since that is close to the whole of its path.
//! 3. One product gives the gradients of all candidates at all anchors, and one their norms.
//! 4. Each lasso takes its real sweeps, screened from its anchor, and the effect is estimated.

use super::extraction::Extractor;
use super::sample::Sample;
use super::world::World;
use crate::inference::{small_sample_factor, Regression};
use crate::lasso::{Anchor, Descent, Design, Screen, Sparse, Steps, WorkingSet};
use crate::linalg::{long_product, multiply_add, norm, Basis, Eigen, Matrix, RANK_TOLERANCE};
use crate::selection::union;
use crate::{Result, Watch};

const SCOUTING_SWEEPS: usize = 3;

/// What one replicate found.
pub struct Outcome {
    /// α* and its standard error for each treatment, unless the sample does not identify them.
    pub estimates: Option<Vec<(f64, f64)>>,
    pub selected: Vec<usize>,
    pub converged: bool,
}

/// The products of step 3, and the anchors at which they were taken.
struct Survey {
    /// One per replicate and lasso, as are the columns of `gradients`.
    anchors: Vec<Sparse>,
    gradients: Matrix,
    /// Candidates × replicates: ‖WÛ‖².
    squared_norms: Matrix,
}

pub struct Batch<'a> {
    pub world: &'a World<'a>,
    pub extractor: &'a Extractor<'a>,
    pub steps: Steps,
    pub watch: &'a Watch,
}

impl Batch<'_> {
    /// Runs a replicate for each matrix of multipliers.
    pub fn run(&self, multipliers: &[Matrix]) -> Result<Vec<Outcome>> {
        let factors = self.extractor.extract(multipliers, self.watch)?;
        let survey = self.survey(multipliers, &factors)?;
        let outcomes = multipliers.iter().zip(&factors).enumerate().map(|(b, (w, factors))| {
            let outcome = self.replicate(w, factors, &survey, b)?;
            self.watch.advance();
            Ok(outcome)
        });
        outcomes.collect()
    }

    fn survey(&self, multipliers: &[Matrix], factors: &[Eigen]) -> Result<Survey> {
        let World { panel, candidates, starts, cluster_squares, .. } = self.world;
        let (rows, height) = (panel.rows(), panel.rows() + candidates.loadings.rows());
        let mut anchors = Vec::new();
        let mut probes = Matrix::with_capacity(height, multipliers.len() * starts.len());
        for (w, factors) in multipliers.iter().zip(factors).filter(|_| !starts.is_empty()) {
            self.watch.check()?;
            let (sample, responses) = Sample::new(self.world, w, &factors.vectors);
            let mut set = WorkingSet::new(&sample);
            self.world.selected.iter().for_each(|&j| _ = set.admit(j));
            for (start, response) in starts.iter().zip(responses.columns()) {
                let mut scout =
                    Descent::new(&mut set, Screen::new(&[], None), response, &start.coefficients);
                (0..SCOUTING_SWEEPS).for_each(|_| _ = scout.sweep_members(&start.thresholds));
                let anchor = midpoint(&start.coefficients, &scout.solution());
                probes.push(&sample.probe(&set.residual(response, &anchor)));
                anchors.push(anchor);
            }
        }
        let (by_row, by_loading) = (probes.view().rows(0..rows), probes.view().rows(rows..height));
        let mut gradients = long_product(candidates.residuals.view().t(), by_row, self.watch)?;
        multiply_add(1.0, candidates.loadings.view().t(), by_loading, &mut gradients);
        let square = |g: usize, b: usize| multipliers[b][(g, 0)].powi(2);
        let squares = Matrix::from_fn(panel.clusters, multipliers.len(), square);
        let squared_norms = long_product(cluster_squares.view().t(), squares.view(), self.watch)?;
        Ok(Survey { anchors, gradients, squared_norms })
    }

    fn replicate(&self, w: &Matrix, factors: &Eigen, survey: &Survey, b: usize) -> Result<Outcome> {
        let World { starts, loading_norms, .. } = self.world;
        let (sample, responses) = Sample::new(self.world, w, &factors.vectors);
        let mut converged = factors.converged;
        if starts.is_empty() {
            let columns = self.world.selected.iter().map(|&j| sample.column(j));
            let controls = Basis::spanning(responses.rows(), columns, self.watch)?;
            let estimates = self.estimate(responses, &sample, &controls);
            return Ok(Outcome { estimates, selected: self.world.selected.to_vec(), converged });
        }

        // ‖M X*‖ ≤ ‖WÛ‖ + ‖M F L‖
        let leakage = sample.leakage();
        let parts = survey.squared_norms.col(b).iter().zip(loading_norms);
        let norms: Vec<f64> = parts.map(|(own, common)| own.sqrt() + leakage * common).collect();
        let mut set = WorkingSet::new(&sample);
        let mut supports = Vec::new();
        for (k, (start, response)) in starts.iter().zip(responses.columns()).enumerate() {
            let at = b * starts.len() + k;
            let anchor =
                Anchor { coefficients: &survey.anchors[at], gradient: survey.gradients.col(at) };
            let screen = Screen::new(&norms, Some(anchor));
            let mut descent = Descent::new(&mut set, screen, response, &start.coefficients);
            converged &= descent.run(&start.thresholds, self.steps, self.watch)?;
            supports.push(descent.solution());
        }
        let selected = union(supports);
        let slots: Vec<usize> = selected.iter().map(|&j| set.admit(j)).collect();
        let columns = slots.iter().map(|&slot| &set.columns()[slot]);
        let controls = Basis::spanning(responses.rows(), columns, self.watch)?;
        Ok(Outcome { estimates: self.estimate(responses, &sample, &controls), selected, converged })
    }

    fn estimate(
        &self,
        mut responses: Matrix,
        sample: &Sample,
        controls: &Basis,
    ) -> Option<Vec<(f64, f64)>> {
        let World { panel, roles, absorbed_parameters, .. } = self.world;
        for (k, response) in responses.columns_mut().enumerate() {
            let floor = RANK_TOLERANCE * norm(response);
            controls.remove_from(response);
            if k != roles.outcome && norm(response) <= floor {
                return None;
            }
        }
        let Regression { coefficients, scores, .. } =
            Regression::new(&responses, roles, panel).ok()?;
        let own = sample.always.rank() + controls.rank() + coefficients.len();
        let correction = absorbed_parameters.map_or(1.0, |k| small_sample_factor(panel, k + own));
        let errors = scores.columns().map(|scores| correction.sqrt() * norm(scores));
        Some(coefficients.into_iter().zip(errors).collect())
    }
}

fn midpoint(from: &Sparse, to: &Sparse) -> Sparse {
    let value = |x: &Sparse, j: usize| x.iter().find(|entry| entry.0 == j).map_or(0.0, |e| e.1);
    let columns = union([from.clone(), to.clone()]);
    columns.into_iter().map(|j| (j, 0.5 * (value(from, j) + value(to, j)))).collect()
}
