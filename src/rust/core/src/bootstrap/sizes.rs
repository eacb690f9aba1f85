//! What a replicate costs in time and memory, and so which way to run it. No choice made here
//! depends on the threads or on the number of replicates.

use super::moments::{has_large_clusters, Weighting};
use crate::estimator::Choices;
use crate::sample::{Data, Panel};
use crate::spec::Spec;

/// The sizes that set a replicate's cost.
pub struct Sizes {
    pub rows: f64,
    units: f64,
    large_clusters: bool,
    periods: f64,
    pub candidates: f64,
    responses: f64,
    lassos: f64,
    factors: f64,
    always: f64,
    selected: f64,
}

impl Sizes {
    pub fn new(data: &Data, panel: &Panel, spec: &Spec, estimates: &Choices) -> Self {
        let selection = &estimates.selection;
        let candidates = selection.equations.first().map(|equation| equation.coefficients.len());
        let responses =
            if spec.select_instruments { 1 + data.treatments } else { data.responses.len() };
        let extracts = spec.method.absorbs_factors() && spec.guard.share == 0.0;
        Self {
            rows: panel.rows() as f64,
            units: panel.units() as f64,
            large_clusters: has_large_clusters(panel),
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
    pub fn weighting(&self, signs: bool) -> Option<Weighting> {
        let Self { candidates, selected, factors, .. } = *self;
        let search = 30.0 * factors * candidates;
        let search_after_gram = if self.periods == 1.0 { 0.0 } else { search };
        let with_others = 2.0 * candidates * (self.others() + 4.0);
        let solving =
            100.0 * self.variables().powi(2) * (1.0 + factors * self.periods / 8.0) / self.rows;
        let of_gram = if self.large_clusters { 0.5 } else { 1.3 };
        let (whole, gram) = match signs {
            true => (Weighting::Signs, 0.0),
            false => (Weighting::Whole, of_gram * candidates.powi(2)),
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
                search + 2.0 * of_gram * selected * candidates + with_others + 3.0 * solving,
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
    pub fn per_replicate(&self, weighting: Option<Weighting>) -> f64 {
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
    pub fn per_worker(&self, weighting: Option<Weighting>) -> f64 {
        match weighting {
            Some(_) => self.rows * (4.0 + 4.0 * self.responses) + 2.0 * self.variables().powi(2),
            None => self.rows * (8.0 + 2.0 * (self.selected + self.always) + 3.0 * self.responses),
        }
    }
}
