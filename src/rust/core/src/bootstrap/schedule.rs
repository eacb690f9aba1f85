//! Chooses how to run the replicates, and divides them into batches and threads within a budget of
//! memory.

use super::moments::Weighting;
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
/// The doubles of cross products that a batch may hold.
const HELD_PRODUCTS: f64 = 3.5e6;
/// From this many rows on, a cluster's own products are worth making.
const LARGE_CLUSTER: f64 = 8.0;

pub struct Schedule {
    /// Set if replicates run from their cross products.
    pub weighting: Option<Weighting>,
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
    clusters: f64,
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
            clusters: panel.clusters as f64,
            periods: panel.periods() as f64,
            candidates: candidates.unwrap_or(data.controls.len()) as f64,
            responses: responses as f64,
            lassos: selection.equations.len() as f64,
            factors: if extracts { estimates.factors.cols() as f64 } else { 0.0 },
            always: data.always.len() as f64,
            selected: selection.selected.len().saturating_sub(selection.guarded.len()) as f64,
        }
    }

    /// The cheapest way to the cross products, unless writing out the selected columns is cheaper
    /// still. Costs are by row, in operations of a matrix product; the constants are measured.
    fn weighting(&self, signs: bool) -> Option<Weighting> {
        let Self { candidates, selected, factors, .. } = *self;
        let search = 30.0 * factors * candidates;
        let search_after_gram = if self.periods == 1.0 { 0.0 } else { search };
        let with_others = 2.0 * candidates * (self.others() + 4.0);
        let solving =
            100.0 * self.variables().powi(2) * (1.0 + factors * self.periods / 8.0) / self.rows;
        let (whole, gram) = match signs {
            true => (Weighting::Signs, 0.0),
            false if self.rows >= LARGE_CLUSTER * self.clusters => {
                (Weighting::ByCluster, 0.5 * candidates.powi(2))
            }
            false => (Weighting::ByRow, 1.4 * candidates.powi(2)),
        };
        let by_columns = match self.lassos > 0.0 {
            true => 1000.0 * selected + 2.0 * self.lassos * candidates,
            false => 8.0 * selected.powi(2),
        };
        let costs = [
            (None, search + by_columns),
            (Some(whole), search_after_gram + gram + with_others + solving),
            (
                Some(Weighting::OnDemand),
                search + 2.5 * selected * candidates + with_others + 3.0 * solving,
            ),
        ];
        let cheapest = costs.into_iter().min_by(|a, b| a.1.total_cmp(&b.1));
        cheapest.filter(|_| self.rows > self.variables())?.0
    }

    /// The variables of one period other than the candidates.
    fn others(&self) -> f64 {
        self.responses + self.always + 2.0 * self.factors
    }

    fn variables(&self) -> f64 {
        self.responses + self.always + 2.0 * self.factors * self.periods + self.candidates
    }

    /// The doubles that each replicate of a batch holds.
    fn per_replicate(&self, weighting: Option<Weighting>) -> f64 {
        let searches = 8.0 * self.factors * self.units.min(self.candidates * self.periods);
        let drawn = (4.0 + self.factors) * self.units;
        if weighting.is_some() {
            let needed = if weighting == Some(Weighting::OnDemand) { self.selected } else { 0.0 };
            let tiles = (256.0 + 2.0 * self.candidates) * (self.others() + needed);
            return drawn + searches.max(self.variables().powi(2) + tiles);
        }
        (0.5 * self.lassos * self.rows).max(searches)
            + drawn
            + self.factors * self.units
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
        let weighting = sizes.weighting(plan.multipliers.are_signs());
        let (per_replicate, mut per_worker) = (sizes.per_replicate(weighting), sizes.per_worker());
        let (mut batches, mut in_reserve) = (BATCH, 0.0);
        if weighting.is_some() {
            let most = ((HELD_PRODUCTS / sizes.variables().powi(2)) as usize).clamp(1, 64);
            // Columns are written out only for the rare replicate that falls back on them.
            (batches, in_reserve) = (most.min(4)..=most, per_worker);
            per_worker =
                (4.0 + 4.0 * sizes.responses) * sizes.rows + 2.0 * sizes.variables().powi(2);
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
