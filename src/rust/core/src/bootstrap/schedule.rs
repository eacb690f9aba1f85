//! Chooses how to run the replicates, and divides them into batches and threads within a budget of
//! memory.

use super::squares::ClusterSquares;
use super::{Estimates, Plan};
use crate::sample::Panel;
use crate::{Data, Result, Spec};
use rayon::prelude::*;
use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// In smaller batches the matrix products mostly move data, and in larger ones they gain no more.
const BATCH: RangeInclusive<usize> = 8..=128;
/// Batches in flight may take this share of the controls' size, or `SMALL_BUDGET` doubles.
const BUDGET_SHARE: f64 = 0.6;
const SMALL_BUDGET: f64 = 8e6;
/// The doubles of cross products that a batch updates in turn, which should stay in the cache.
const CACHED_PRODUCTS: f64 = 5e5;

pub struct Schedule {
    /// Whether replicates run from their cross products.
    pub by_moments: bool,
    replicates: usize,
    batch: usize,
    workers: usize,
    /// The doubles that the bootstrap needs beyond those of a fit.
    pub footprint: f64,
}

/// The sizes that set a replicate's cost.
struct Sizes {
    rows: f64,
    units: f64,
    periods: f64,
    candidates: f64,
    responses: f64,
    lassos: f64,
    factors: f64,
    always: f64,
    selected: f64,
}

impl Sizes {
    fn new(data: &Data, panel: &Panel, spec: &Spec, estimates: &Estimates) -> Self {
        let selection = &estimates.selection;
        let candidates = selection.equations.first().map(|equation| equation.coefficients.len());
        let responses =
            if spec.select_instruments { 1 + data.treatments } else { data.responses.len() };
        let extracts = spec.method.absorbs_factors() && spec.guard == 0.0;
        Self {
            rows: panel.rows() as f64,
            units: panel.units() as f64,
            periods: panel.periods() as f64,
            candidates: candidates.unwrap_or(data.controls.len()) as f64,
            responses: responses as f64,
            lassos: selection.equations.len() as f64,
            factors: if extracts { estimates.factors.cols() as f64 } else { 0.0 },
            always: data.always.len() as f64,
            selected: selection.selected.len().saturating_sub(selection.guarded.len()) as f64,
        }
    }

    /// Cross products cost a row p² operations, or next to none if the multipliers are `signs`.
    /// The other way costs about p times `rival`, as measured.
    fn favour_moments(&self, signs: bool) -> bool {
        let rival = 40.0 + 30.0 * self.factors + 5.0 * self.selected;
        let cost = if signs { 0.25 * self.candidates } else { self.candidates };
        let tall = self.rows >= self.candidates * if self.lassos > 0.0 { 10.0 } else { 1.0 };
        (self.periods == 1.0 || self.factors == 0.0) && tall && cost <= rival
    }

    fn cross_products(&self) -> f64 {
        (self.responses + self.factors + self.always + self.candidates).powi(2)
    }

    /// The doubles that each replicate of a batch holds.
    fn per_replicate(&self, by_moments: bool) -> f64 {
        if by_moments {
            let by_row = self.rows * (1.0 + 2.0 * self.responses);
            return 3.0 * self.units + by_row + self.cross_products();
        }
        let searches = 8.0 * self.factors * self.units.min(self.candidates * self.periods);
        (0.5 * self.lassos * self.rows).max(searches)
            + (4.0 + 2.0 * self.factors) * self.units
            + (1.0 + self.lassos) * self.candidates
            + self.selected * self.selected
    }

    /// The doubles that the one replicate in progress adds.
    fn per_worker(&self) -> f64 {
        self.rows * (8.0 + 2.0 * (self.selected + self.always) + 3.0 * self.responses)
    }
}

impl Schedule {
    pub fn new(
        data: &Data,
        panel: &Panel,
        spec: &Spec,
        estimates: &Estimates,
        plan: &Plan,
    ) -> Self {
        let (sizes, replicates) = (Sizes::new(data, panel, spec, estimates), plan.replicates.len());
        let by_moments = sizes.favour_moments(plan.multipliers.are_signs());
        let (per_replicate, mut per_worker) = (sizes.per_replicate(by_moments), sizes.per_worker());
        let (mut batches, mut in_reserve) = (BATCH, 0.0);
        if by_moments {
            let most = ((CACHED_PRODUCTS / sizes.cross_products()) as usize).clamp(1, 16);
            // Columns are written out only for the rare replicate that falls back on them.
            (batches, in_reserve) = (most.min(4)..=most, per_worker);
            per_worker = 12.0 * sizes.rows + 3.0 * sizes.cross_products();
        }
        let cluster_squares = ClusterSquares::kept_per_column(panel) as f64 * sizes.candidates;

        let share = BUDGET_SHARE * sizes.rows * sizes.candidates;
        let budget = (share - 0.4 * cluster_squares).max(SMALL_BUDGET);
        let affordable = (budget / (per_worker + per_replicate)) as usize;
        let workers = rayon::current_num_threads().min(affordable.max(2)).min(replicates).max(1);
        let room = ((budget / workers as f64 - per_worker) / per_replicate) as usize;
        // As many equal batches for each worker as keep within the room.
        let most = room.clamp(*batches.start(), *batches.end());
        let rounds = replicates.div_ceil(workers * most).max(1);
        let batch = replicates.div_ceil(workers * rounds).max(1);
        let footprint = cluster_squares
            + workers as f64 * (per_worker + in_reserve + batch as f64 * per_replicate)
            + 4.0 * replicates as f64 * data.treatments as f64;
        Self { by_moments, replicates, batch, workers, footprint }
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
