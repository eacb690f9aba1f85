//! Runs a batch of replicates, so that their work on all p candidates is a few matrix products.
//!
//! 1. Each replicate extracts its factors.
//! 2. Each lasso takes a few sweeps among the fit's selected columns, to see where it is heading,
//!    and sets its anchor in the middle of that path.
//! 3. One product bounds the gradients of all candidates at all anchors, and one their norms.
//! 4. Each lasso takes its real sweeps, screened from its anchor, and the effect is estimated.

use super::extraction::Extractor;
use super::outcome::Outcome;
use super::sample::Sample;
use super::squares::ClusterSquares;
use super::start::Start;
use super::world::World;
use crate::error::Result;
use crate::job::Watch;
use crate::lasso::{Anchor, Descent, Design, Gram, Screen, Sparse, Steps, WorkingSet};
use crate::linalg::{norm, Basis, Eigen, Matrix, Probes, RANK_TOLERANCE};
use crate::selection::union;

const SCOUTING_SWEEPS: usize = 3;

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
    extractor: Extractor<'a>,
    squares: ClusterSquares<'a>,
    /// The norm of each candidate's loadings.
    loading_norms: Vec<f64>,
    /// The norm of each candidate's residuals and loadings together.
    stacked_norms: Vec<f64>,
    pub steps: Steps,
    pub watch: &'a Watch,
}

impl<'a> Batch<'a> {
    pub fn new(world: &'a World<'a>, steps: Steps, watch: &'a Watch) -> Result<Self> {
        let screened = if world.starts.is_empty() { 0 } else { world.candidates.cols() };
        let loading_norms: Vec<f64> = world.loadings.columns().map(norm).collect();
        let stack = |j: usize| norm(world.candidates.col(j)).hypot(loading_norms[j]);
        Ok(Self {
            extractor: Extractor::new(world, watch)?,
            squares: ClusterSquares::new(&world.candidates, screened, world.panel),
            stacked_norms: (0..screened).map(stack).collect(),
            loading_norms,
            world,
            steps,
            watch,
        })
    }

    /// F* for each matrix of multipliers.
    pub fn factors(&self, multipliers: &[Matrix]) -> Result<Vec<Eigen>> {
        let by_unit = |w: &Matrix| self.world.panel.cluster.iter().map(|&g| w[(g, 0)]).collect();
        self.extractor.extract(&Vec::from_iter(multipliers.iter().map(by_unit)), self.watch)
    }

    /// Runs a replicate for each matrix of multipliers.
    pub fn run(&self, multipliers: &[Matrix]) -> Result<Vec<Outcome>> {
        let factors = self.factors(multipliers)?;
        let survey = self.survey(multipliers, &factors)?;
        let outcomes = multipliers.iter().zip(&factors).enumerate().map(|(b, (w, factors))| {
            let outcome = self.replicate(w, factors, &survey, b)?;
            self.watch.advance();
            Ok(outcome)
        });
        outcomes.collect()
    }

    fn survey(&self, multipliers: &[Matrix], factors: &[Eigen]) -> Result<Survey> {
        let World { panel, candidates, loadings, starts, members, .. } = self.world;
        let height = panel.rows() + loadings.rows();
        let (mut anchors, mut grams, mut probe) = (Vec::new(), Vec::new(), Vec::new());
        let mut probes = Probes::with_capacity(height, multipliers.len() * starts.len());
        for (w, factors) in multipliers.iter().zip(factors).filter(|_| !starts.is_empty()) {
            self.watch.check()?;
            let (sample, responses) = Sample::new(self.world, w, &factors.vectors);
            let mut set = WorkingSet::of(&sample, members, None);
            grams.push(set.gram().clone());
            for start in starts {
                let response = responses.col(start.response);
                let anchor = scout(&mut set, response, start);
                sample.probe(&set.residual(response, &anchor), &mut probe);
                probes.push(&probe);
                anchors.push(anchor);
            }
        }
        let bounds = probes.bounds([candidates, loadings], &self.stacked_norms, self.watch)?;
        let square = |g: usize, b: usize| multipliers[b][(g, 0)].powi(2);
        let weights = Matrix::from_fn(panel.clusters, multipliers.len(), square);
        let squared_norms = self.squares.weighted(candidates, &weights, self.watch)?;
        Ok(Survey { anchors, bounds, squared_norms, grams })
    }

    fn replicate(&self, w: &Matrix, factors: &Eigen, survey: &Survey, b: usize) -> Result<Outcome> {
        let World { starts, members, estimator, .. } = self.world;
        let (sample, mut responses) = Sample::new(self.world, w, &factors.vectors);
        let (mut set, mut supports) = (WorkingSet::new(&sample), Vec::new());
        let mut converged = factors.converged;
        if !starts.is_empty() {
            // ‖M X*‖ ≤ ‖WÛ‖ + ‖M F L‖
            let leakage = sample.leakage();
            let parts = survey.squared_norms.col(b).iter().zip(&self.loading_norms);
            let norms: Vec<f64> =
                parts.map(|(own, common)| own.sqrt() + leakage * common).collect();
            set = WorkingSet::of(&sample, members, Some(survey.grams[b].clone()));
            for (start, at) in starts.iter().zip(b * starts.len()..) {
                let anchor =
                    Anchor { coefficients: &survey.anchors[at], bounds: survey.bounds.col(at) };
                let (screen, response) =
                    (Screen::new(&norms, Some(anchor)), responses.col(start.response));
                let mut descent = Descent::new(&mut set, screen, response, &start.coefficients);
                converged &= descent.run(&start.thresholds, self.steps, self.watch)?;
                supports.push(descent.solution());
            }
        }
        let selected = union(supports);
        let (controls, instruments) =
            estimator.divide(if starts.is_empty() { members } else { &selected });
        instruments.iter().for_each(|&j| responses.push(&sample.column(j)));
        let floors: Vec<f64> = responses.columns().map(|x| RANK_TOLERANCE * norm(x)).collect();
        let rank = if starts.is_empty() {
            let columns = controls.iter().map(|&j| sample.column(j));
            let basis = Basis::spanning(responses.rows(), columns, self.watch)?;
            responses.columns_mut().for_each(|response| basis.remove_from(response));
            basis.rank()
        } else {
            set.regress(controls, &mut responses, self.watch)?
        };
        let estimates = estimator.estimate(responses, &floors, sample.always.rank() + rank);
        Ok(Outcome { estimates, selected, converged })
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
