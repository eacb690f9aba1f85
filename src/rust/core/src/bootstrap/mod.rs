//! The k-step wild bootstrap of the paper's section 4.1, and the score bootstrap.
//!
//! | In the paper's algorithm | Here |
//! | --- | --- |
//! | Step 1: the multipliers w, and the fitted model from which y*, d* and X* are drawn | `multipliers`, `dgp`, `responses`, `sample` |
//! | Step 2: the factor-lasso on those data | `replicate` |
//! | its factors F* | `factors` |
//! | its lassos (4.1), each by k iterations of the mapping (4.2) | `lassos` |
//! | its estimate α* | `effect` |
//! | Step 3: B repetitions | [`kstep`] |
//! | The interval α̂ ± q*/√(nT) | `intervals` |
//!
//! `screening` and `schedule` save time and memory, and change no result. `guard` is this package's
//! extension to fits with the forward guard.

mod dgp;
mod effect;
mod factors;
mod guard;
mod intervals;
mod lassos;
mod multipliers;
mod replicate;
mod responses;
mod sample;
mod schedule;
mod score;
mod screening;

pub use intervals::BootstrapDistribution;
pub use multipliers::{Distribution, Multipliers};
pub use score::score;

use crate::error::{require, Result};
use crate::estimator::Choices;
use crate::footprint;
use crate::job::{memory, Watch};
use crate::lasso::Steps;
use crate::linalg::Matrix;
use crate::sample::{Data, Panel};
use crate::selection::Selection;
use crate::spec::Spec;
use dgp::BootstrapDgp;
use replicate::{Replicate, Replicator};
use schedule::Schedule;
use std::ops::Range;
use std::sync::Mutex;

/// Which replicates to run, and with what multipliers.
#[derive(Clone, Debug)]
pub struct Replicates<'a> {
    pub numbers: Range<usize>,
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
    /// In how many replicates a solver stopped before it converged.
    pub unconverged: usize,
}

impl Draws {
    fn new(replicates: usize, treatments: usize, candidates: usize) -> Self {
        let estimates = Matrix::from_fn(replicates, treatments, |_, _| f64::NAN);
        let times_selected = vec![0; candidates];
        Self { standard_errors: estimates.clone(), estimates, times_selected, unconverged: 0 }
    }

    fn record(&mut self, row: usize, replicate: Replicate) {
        for (k, (estimate, error)) in replicate.estimates.into_iter().flatten().enumerate() {
            (self.estimates[(row, k)], self.standard_errors[(row, k)]) = (estimate, error);
        }
        replicate.selected.iter().for_each(|&j| self.times_selected[j] += 1);
        self.unconverged += usize::from(!replicate.converged);
    }
}

/// Reruns the estimator on wild bootstrap samples, with `steps` iterations in place of each lasso.
pub fn kstep(
    data: &Data,
    spec: &Spec,
    fit: &Choices,
    replicates: &Replicates,
    steps: Steps,
    watch: &Watch,
) -> Result<Draws> {
    let (panel, Replicates { numbers, multipliers }) = (Panel::new(data)?, replicates);
    require(panel.has_whole_clusters(), "the k-step bootstrap needs clusters of whole units")?;
    require(spec.is_repeatable(), "this estimator has no k-step bootstrap")?;
    multipliers.validate(panel.clusters, numbers.end)?;
    let is_identified =
        !spec.select_instruments || fit.selection.instruments.len() >= data.treatments;
    require(is_identified, "too few instruments were chosen")?;
    let schedule = Schedule::new(data, &panel, spec, fit, numbers.len());
    memory::admit(footprint::of_fit(data, &panel, spec) + schedule.footprint, spec.memory_limit)?;

    let residuals = fit.recall(data, &panel, spec, watch)?.1;
    let mut draws = Draws::new(numbers.len(), data.treatments, residuals.candidates.norms.len());
    let dgp = BootstrapDgp::new(residuals, &fit.selection, spec)?;
    let replicator = Replicator::new(&dgp, steps, watch)?;

    let Selection { selected, guarded, equations, .. } = &fit.selection;
    for &in_every_replicate in if equations.is_empty() { selected } else { guarded } {
        draws.times_selected[in_every_replicate] = numbers.len();
    }
    let draws = Mutex::new(draws);
    schedule.run(|rows| {
        let of_row = |row| multipliers.of_replicate(numbers.start + row, panel.clusters);
        let batch = replicator.run(&Vec::from_iter(rows.clone().map(of_row)))?;
        let mut draws = draws.lock().expect("recording does not panic");
        rows.zip(batch).for_each(|(row, replicate)| draws.record(row, replicate));
        Ok(())
    })?;
    Ok(draws.into_inner().expect("recording does not panic"))
}
