//! Divides the replicates into batches and threads within a budget of memory.

use super::moments::Weighting;
use super::sizes::Sizes;
use super::squares::ClusterSquares;
use super::Plan;
use crate::error::Result;
use crate::estimator::Choices;
use crate::sample::{Data, Panel};
use crate::spec::Spec;
use rayon::prelude::*;
use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

struct Limits {
    /// In smaller batches the matrix products mostly move data, and in larger ones they gain no more.
    batch: RangeInclusive<usize>,
    /// Batches in flight may take this share of the controls' size, or `small` doubles.
    share: f64,
    small: f64,
}

const BY_COLUMNS: Limits = Limits { batch: 8..=128, share: 0.6, small: 8e6 };
const BY_MOMENTS: Limits = Limits { batch: 1..=64, share: 0.9, small: 5.8e6 };

pub struct Schedule {
    /// Set if replicates run from their cross products.
    pub weighting: Option<Weighting>,
    replicates: usize,
    batch: usize,
    workers: usize,
    /// The doubles that the bootstrap needs beyond those of a fit.
    pub footprint: f64,
}

impl Schedule {
    pub fn new(data: &Data, panel: &Panel, spec: &Spec, estimates: &Choices, plan: &Plan) -> Self {
        let (sizes, replicates) = (Sizes::new(data, panel, spec, estimates), plan.replicates.len());
        let weighting = sizes.weighting(plan.multipliers.are_signs());
        let (per_replicate, per_worker) =
            (sizes.per_replicate(weighting), sizes.per_worker(weighting));
        let limits = if weighting.is_some() { BY_MOMENTS } else { BY_COLUMNS };
        let cluster_squares = ClusterSquares::kept_per_column(panel) as f64 * sizes.candidates;

        let share = limits.share * sizes.rows * sizes.candidates;
        let budget = (share - 0.4 * cluster_squares).max(limits.small);
        let affordable = (budget / (per_worker + per_replicate)) as usize;
        let workers = rayon::current_num_threads().min(affordable.max(2)).min(replicates).max(1);
        let room = ((budget / workers as f64 - per_worker) / per_replicate) as usize;
        // As many equal batches for each worker as keep within the room.
        let most = room.clamp(*limits.batch.start(), *limits.batch.end());
        let rounds = replicates.div_ceil(workers * most).max(1);
        let batch = replicates.div_ceil(workers * rounds).max(1);
        // The rare replicate that falls back on written-out columns needs their room too.
        let in_reserve = weighting.map_or(0.0, |_| sizes.per_worker(None));
        let footprint = cluster_squares
            + workers as f64 * (per_worker + in_reserve + batch as f64 * per_replicate)
            + 4.0 * replicates as f64 * data.treatments as f64;
        Self { weighting, replicates, batch, workers, footprint }
    }

    /// Calls `job` on every batch of `0..replicates`.
    pub fn run(&self, job: impl Fn(Range<usize>) -> Result<()> + Sync) -> Result<()> {
        let next = AtomicUsize::new(0);
        (0..self.workers).into_par_iter().with_max_len(1).try_for_each(|_| loop {
            let start = next.fetch_add(self.batch, Relaxed);
            if start >= self.replicates {
                return Ok(());
            }
            job(start..self.replicates.min(start + self.batch))?;
        })
    }
}
