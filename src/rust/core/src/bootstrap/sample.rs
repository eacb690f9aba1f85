//! One bootstrap sample, whose candidates are written out only when the lasso asks for them.

use super::world::{add_common, World};
use crate::absorb::PeriodTerms;
use crate::lasso::Design;
use crate::linalg::{dot, norm, set_products, sum_of_squares, Basis, Matrix, RANK_TOLERANCE};
use crate::memory;
use crate::partial::clear_below;

/// As a [`Design`], it is Û* = M X*, where M removes F* × periods and the `always` variables.
pub struct Sample<'a> {
    world: &'a World<'a>,
    /// W, by row.
    multipliers: Vec<f64>,
    factors: PeriodTerms<'a>,
    pub always: Basis,
}

impl<'a> Sample<'a> {
    /// The sample, and its responses less its own factors and the `always` variables.
    pub fn new(world: &'a World<'a>, multipliers: &Matrix, factors: &Matrix) -> (Self, Matrix) {
        let mut by_row: Vec<Vec<f64>> =
            multipliers.columns().map(|w| world.panel.spread(w)).collect();
        let mut responses = world.responses(&by_row);
        let factors = PeriodTerms::new(world.panel, factors.clone());
        let mut always = world.always.clone();
        for x in always.columns_mut() {
            let floor = RANK_TOLERANCE * norm(x);
            factors.remove_from(x);
            clear_below(floor, x);
        }
        let always = Basis::of(always);
        let sample = Self { world, multipliers: by_row.swap_remove(0), factors, always };
        responses.columns_mut().for_each(|response| sample.partial_out(response));
        (sample, responses)
    }

    fn partial_out(&self, x: &mut [f64]) {
        self.factors.remove_from(x);
        self.always.remove_from(x);
    }

    /// A number s with ‖M F L‖ ≤ s·‖L‖ for any loadings L: how much of F escapes F*.
    pub fn leakage(&self) -> f64 {
        let of_period = |(rows, basis): (std::ops::Range<usize>, &Basis)| -> f64 {
            let escaped = self.world.factor_rows.columns().map(|factor| {
                let mut left = factor[rows.clone()].to_vec();
                basis.remove_from(&mut left);
                sum_of_squares(&left)
            });
            escaped.sum()
        };
        let distinct = if self.world.panel.regular { 1 } else { usize::MAX };
        self.factors.blocks().take(distinct).map(of_period).fold(0.0, f64::max).sqrt()
    }
}

impl Design for Sample<'_> {
    fn column(&self, j: usize) -> Vec<f64> {
        let World { panel, factor_rows, candidates, .. } = self.world;
        let mut x = memory::zeros(panel.rows());
        set_products(&self.multipliers, candidates.residuals.col(j), &mut x);
        add_common(factor_rows, candidates.loadings.col(j), panel, &mut x);
        self.partial_out(&mut x);
        x
    }

    /// A residual r has Mr = r, so Û*'r = X*'r = Û'(Wr) + Σ L_t'(F'r_t). The probe stacks Wr on
    /// the F'r_t; the gradient is then its product with the fit's own Û and L.
    fn probe(&self, residual: &[f64]) -> Vec<f64> {
        let World { panel, factor_rows, candidates, .. } = self.world;
        let mut probe = Vec::with_capacity(residual.len() + candidates.loadings.rows());
        probe.resize(residual.len(), 0.0);
        set_products(&self.multipliers, residual, &mut probe);
        for rows in panel.period_rows() {
            let along = |factor: &[f64]| dot(&factor[rows.clone()], &residual[rows.clone()]);
            probe.extend(factor_rows.columns().map(along));
        }
        probe
    }

    fn gradient(&self, j: usize, probe: &[f64]) -> f64 {
        let (by_row, by_loading) = probe.split_at(self.multipliers.len());
        let candidates = &self.world.candidates;
        dot(candidates.residuals.col(j), by_row) + dot(candidates.loadings.col(j), by_loading)
    }
}
