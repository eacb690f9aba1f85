//! Runs a batch of replicates, so that their work on all p candidates is a few matrix products.
//!
//! 1. Each replicate extracts its factors.
//! 2. Each lasso takes a few sweeps among the fit's selected columns, to see where it is heading,
//!    and sets its anchor in the middle of that path.
//! 3. One product bounds the gradients of all candidates at all anchors, and one their norms.
//! 4. Each lasso takes its real sweeps, screened from its anchor, and the effect is estimated.

use super::extraction::Extractor;
use super::sample::Sample;
use super::world::{Start, World};
use crate::inference::{small_sample_factor, Regression};
use crate::lasso::{Anchor, Descent, Design, Gram, Screen, Sparse, Steps, WorkingSet};
use crate::linalg::{norm, Basis, Eigen, Matrix, Probes, RANK_TOLERANCE};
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
    /// One per replicate and lasso, as are the columns of `bounds`.
    anchors: Vec<Sparse>,
    bounds: Matrix,
    /// Candidates × replicates: ‖WÛ‖².
    squared_norms: Matrix,
    /// One per replicate, of the fit's selected columns, which step 4 needs again.
    grams: Vec<Gram>,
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
        let World { panel, candidates, starts, selected, squares, .. } = self.world;
        let height = panel.rows() + candidates.loadings.rows();
        let (mut anchors, mut grams) = (Vec::new(), Vec::new());
        let mut probes = Probes::with_capacity(height, multipliers.len() * starts.len());
        for (w, factors) in multipliers.iter().zip(factors).filter(|_| !starts.is_empty()) {
            self.watch.check()?;
            let (sample, responses) = Sample::new(self.world, w, &factors.vectors);
            let mut set = WorkingSet::of(&sample, selected, None);
            grams.push(set.gram().clone());
            for (start, response) in starts.iter().zip(responses.columns()) {
                let anchor = scout(&mut set, response, start);
                probes.push(&sample.probe(&set.residual(response, &anchor)));
                anchors.push(anchor);
            }
        }
        let stacked = [&candidates.residuals, &candidates.loadings];
        let bounds = probes.bounds(stacked, &self.world.stacked_norms, self.watch)?;
        let square = |g: usize, b: usize| multipliers[b][(g, 0)].powi(2);
        let weights = Matrix::from_fn(panel.clusters, multipliers.len(), square);
        let squared_norms = squares.weighted(&candidates.residuals, &weights, self.watch)?;
        Ok(Survey { anchors, bounds, squared_norms, grams })
    }

    fn replicate(&self, w: &Matrix, factors: &Eigen, survey: &Survey, b: usize) -> Result<Outcome> {
        let World { starts, loading_norms, .. } = self.world;
        let (sample, mut responses) = Sample::new(self.world, w, &factors.vectors);
        let floors: Vec<f64> = responses.columns().map(|x| RANK_TOLERANCE * norm(x)).collect();
        let mut converged = factors.converged;
        if starts.is_empty() {
            let columns = self.world.selected.iter().map(|&j| sample.column(j));
            let controls = Basis::spanning(responses.rows(), columns, self.watch)?;
            responses.columns_mut().for_each(|response| controls.remove_from(response));
            let estimates =
                self.estimate(&responses, &floors, sample.always.rank() + controls.rank());
            return Ok(Outcome { estimates, selected: self.world.selected.to_vec(), converged });
        }

        // ‖M X*‖ ≤ ‖WÛ‖ + ‖M F L‖
        let leakage = sample.leakage();
        let parts = survey.squared_norms.col(b).iter().zip(loading_norms);
        let norms: Vec<f64> = parts.map(|(own, common)| own.sqrt() + leakage * common).collect();
        let mut set = WorkingSet::of(&sample, self.world.selected, Some(&survey.grams[b]));
        let mut supports = Vec::new();
        for (k, (start, response)) in starts.iter().zip(responses.columns()).enumerate() {
            let at = b * starts.len() + k;
            let anchor =
                Anchor { coefficients: &survey.anchors[at], bounds: survey.bounds.col(at) };
            let screen = Screen::new(&norms, Some(anchor));
            let mut descent = Descent::new(&mut set, screen, response, &start.coefficients);
            converged &= descent.run(&start.thresholds, self.steps, self.watch)?;
            supports.push(descent.solution());
        }
        let selected = union(supports);
        let rank = sample.always.rank() + set.regress(&selected, &mut responses, self.watch)?;
        Ok(Outcome { estimates: self.estimate(&responses, &floors, rank), selected, converged })
    }

    /// The effects and their errors, from responses that are free of `controls` further columns.
    /// Norms under the `floors` are rounding error.
    fn estimate(
        &self,
        responses: &Matrix,
        floors: &[f64],
        controls: usize,
    ) -> Option<Vec<(f64, f64)>> {
        let World { panel, roles, absorbed_parameters, .. } = self.world;
        if (roles.treatments.start..floors.len()).any(|k| norm(responses.col(k)) <= floors[k]) {
            return None;
        }
        let Regression { coefficients, scores, .. } =
            Regression::new(responses, roles, panel).ok()?;
        let own = controls + coefficients.len();
        let correction = absorbed_parameters.map_or(1.0, |k| small_sample_factor(panel, k + own));
        let errors = scores.columns().map(|scores| correction.sqrt() * norm(scores));
        Some(coefficients.into_iter().zip(errors).collect())
    }
}

/// Coefficients near all those at which the real sweeps will meet the other candidates. In the
/// first sweep, the candidates before column j meet its starting value and the rest its next one;
/// in later sweeps they all meet nearly its last one.
fn scout(set: &mut WorkingSet<Sample>, response: &[f64], start: &Start) -> Sparse {
    let mut descent = Descent::new(set, Screen::new(&[], None), response, &start.coefficients);
    descent.sweep_members(&start.thresholds);
    let first = descent.solution();
    (1..SCOUTING_SWEEPS).for_each(|_| _ = descent.sweep_members(&start.thresholds));
    let path = [start.coefficients.clone(), first, descent.solution()];
    let middle = |j: usize| {
        let at = |k: usize| path[k].iter().find(|entry| entry.0 == j).map_or(0.0, |entry| entry.1);
        let before = j as f64 / start.thresholds.len() as f64;
        (j, 0.5 * (before * at(0) + (1.0 - before) * at(1) + at(2)))
    };
    union(path.clone()).into_iter().map(middle).collect()
}
