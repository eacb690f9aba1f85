//! Divides the replicates into batches and threads within a budget of memory.

use super::squares::ClusterSquares;
use super::Estimates;
use crate::sample::Panel;
use crate::{Data, Result};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Under the first size the matrix products mostly move data, and past the second they gain no more.
const SMALLEST_BATCH: usize = 8;
const LARGEST_BATCH: usize = 128;
/// Batches in flight may take this share of the controls' size, or `SMALL_BUDGET` doubles.
const BUDGET_SHARE: f64 = 0.6;
const SMALL_BUDGET: f64 = 8e6;

pub struct Schedule {
    replicates: usize,
    batch: usize,
    workers: usize,
    /// The doubles that the bootstrap needs beyond those of a fit.
    pub footprint: f64,
}

impl Schedule {
    pub fn new(data: &Data, panel: &Panel, estimates: &Estimates, replicates: usize) -> Self {
        let size = |count: usize| count as f64;
        let (rows, controls) = (size(panel.rows()), size(data.controls.len()));
        let (responses, factors) = (size(data.responses.len()), size(estimates.factors.cols()));
        let selected = size(estimates.selection.selected.len());
        let per_replicate = (0.5 * responses * rows).max(8.0 * factors * size(panel.units()))
            + (4.0 + 2.0 * factors) * size(panel.units())
            + (1.0 + responses) * controls
            + selected * selected;
        let columns = 2.0 * (selected + size(data.always.len()));
        let per_worker = rows * (8.0 + columns + 3.0 * responses);
        let cluster_squares = size(ClusterSquares::kept_per_column(panel)) * controls;

        let budget = (BUDGET_SHARE * rows * controls - 0.4 * cluster_squares).max(SMALL_BUDGET);
        let affordable = (budget / (per_worker + per_replicate)) as usize;
        let workers = rayon::current_num_threads().min(affordable.max(2)).min(replicates).max(1);
        let room = ((budget / size(workers) - per_worker) / per_replicate) as usize;
        // As many equal batches for each worker as keep within the room.
        let rounds =
            replicates.div_ceil(workers * room.clamp(SMALLEST_BATCH, LARGEST_BATCH)).max(1);
        let batch = replicates.div_ceil(workers * rounds).max(1);
        let footprint = cluster_squares
            + size(workers) * (per_worker + size(batch) * per_replicate)
            + 4.0 * size(replicates) * size(data.treatments);
        Self { replicates, batch, workers, footprint }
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
