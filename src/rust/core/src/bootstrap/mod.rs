//! The k-step wild bootstrap, and the score bootstrap.

mod batch;
mod extraction;
mod fixed;
mod moments;
mod multipliers;
mod outcome;
mod responses;
mod sample;
mod schedule;
mod sizes;
mod squares;
mod start;
mod world;

pub use multipliers::{Distribution, Multipliers};

use crate::error::{require, Result};
use crate::estimator::{footprint, Choices};
use crate::job::{memory, Watch};
use crate::lasso::Steps;
use crate::linalg::{dot, Matrix};
use crate::sample::{Data, Panel};
use crate::selection::Selection;
use crate::spec::Spec;
use batch::Batch;
use moments::Moments;
use outcome::Outcome;
use schedule::Schedule;
use std::ops::Range;
use std::sync::Mutex;
use world::World;

/// Which replicates to run, and with what multipliers.
#[derive(Clone, Debug)]
pub struct Plan<'a> {
    pub replicates: Range<usize>,
    pub multipliers: Multipliers<'a>,
}

/// The replicates' results.
#[derive(Clone, Debug, PartialEq)]
pub struct Draws {
    /// Replicates × treatments: α*, or NaN where a sample does not identify it.
    pub estimates: Matrix,
    /// The same for se*.
    pub standard_errors: Matrix,
    /// How many replicates selected each candidate.
    pub times_selected: Vec<usize>,
    /// In how many replicates a solver stopped short.
    pub unconverged: usize,
}

impl Draws {
    fn new(replicates: usize, treatments: usize, candidates: usize) -> Self {
        let estimates = Matrix::from_fn(replicates, treatments, |_, _| f64::NAN);
        let times_selected = vec![0; candidates];
        Self { standard_errors: estimates.clone(), estimates, times_selected, unconverged: 0 }
    }

    fn record(&mut self, row: usize, outcome: Outcome) {
        for (k, (estimate, error)) in outcome.estimates.into_iter().flatten().enumerate() {
            (self.estimates[(row, k)], self.standard_errors[(row, k)]) = (estimate, error);
        }
        outcome.selected.iter().for_each(|&j| self.times_selected[j] += 1);
        self.unconverged += usize::from(!outcome.converged);
    }
}

/// Reruns the estimator on wild bootstrap samples, with `steps` sweeps in place of each lasso.
pub fn kstep(
    data: &Data,
    spec: &Spec,
    estimates: &Choices,
    plan: &Plan,
    steps: Steps,
    watch: &Watch,
) -> Result<Draws> {
    let panel = Panel::new(data)?;
    require(panel.has_whole_clusters(), "the k-step bootstrap needs clusters of whole units")?;
    require(spec.is_repeatable(), "this estimator has no k-step bootstrap")?;
    plan.multipliers.validate(panel.clusters, plan.replicates.end)?;
    let chosen = estimates.selection.instruments.len();
    require(
        !spec.select_instruments || chosen >= data.treatments,
        "too few instruments were chosen",
    )?;
    let schedule = Schedule::new(data, &panel, spec, estimates, plan);
    memory::admit(footprint::of_fit(data, &panel, spec) + schedule.footprint, spec.memory_limit)?;

    let residuals = estimates.recall(data, &panel, spec, watch)?.1;
    let candidates = residuals.candidates.residuals.cols();
    let world = World::new(residuals, &estimates.selection, spec)?;
    let batch = Batch::new(&world, steps, watch)?;
    let moments =
        schedule.weighting.map(|weighting| Moments::new(&batch, weighting)).transpose()?;

    let mut draws = Draws::new(plan.replicates.len(), data.treatments, candidates);
    let Selection { selected, guarded, equations, .. } = &estimates.selection;
    for &held in if equations.is_empty() { selected } else { guarded } {
        draws.times_selected[held] = plan.replicates.len();
    }
    let draws = Mutex::new(draws);
    schedule.run(|rows| {
        let of_row =
            |row| plan.multipliers.of_replicate(plan.replicates.start + row, panel.clusters);
        let multipliers: Vec<Matrix> = rows.clone().map(of_row).collect();
        let outcomes = match &moments {
            Some(moments) => moments.run(&multipliers)?,
            None => batch.run(&multipliers)?,
        };
        let mut draws = draws.lock().expect("recording does not panic");
        rows.zip(outcomes).for_each(|(row, outcome)| draws.record(row, outcome));
        Ok(())
    })?;
    Ok(draws.into_inner().expect("recording does not panic"))
}

/// Multiplies the clusters' `scores` by the second multiplier, and estimates nothing again.
/// `correction` is the fit's small-sample factor.
pub fn score(
    coefficients: &[f64],
    scores: &Matrix,
    correction: f64,
    plan: &Plan,
    watch: &Watch,
) -> Result<Draws> {
    plan.multipliers.validate(scores.rows(), plan.replicates.end)?;
    require(scores.cols() == coefficients.len(), "the scores do not match the estimates")?;
    require(coefficients.iter().all(|it| it.is_finite()), "there is no estimate")?;
    let mut draws = Draws::new(plan.replicates.len(), coefficients.len(), 0);
    for (row, replicate) in plan.replicates.clone().enumerate() {
        watch.check()?;
        let multipliers = plan.multipliers.of_replicate(replicate, scores.rows());
        let w = multipliers.col(1);
        for (k, scores) in scores.columns().enumerate() {
            let squares: f64 = w.iter().zip(scores).map(|(w, score)| (w * score).powi(2)).sum();
            draws.estimates[(row, k)] = coefficients[k] + dot(w, scores);
            draws.standard_errors[(row, k)] = (correction * squares).sqrt();
        }
        watch.advance();
    }
    Ok(draws)
}
