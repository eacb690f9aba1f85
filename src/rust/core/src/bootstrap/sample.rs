//! One bootstrap sample, whose columns of Û* are computed only when a lasso asks for them.

use super::dgp::BootstrapDgp;
use crate::job::memory;
use crate::lasso::LassoDesign;
use crate::linalg::{
    add_combination, norm, push_dots, set_products, sum_of_squares, Basis, Matrix, RANK_TOLERANCE,
};
use crate::projection::absorber::PeriodTerms;
use crate::projection::partial::clear_below;

/// As a [`LassoDesign`], it is Û* = M X*, where M removes F* × periods and the `always` variables.
pub struct BootstrapSample<'a> {
    dgp: &'a BootstrapDgp<'a>,
    /// W, by row.
    multipliers: Vec<f64>,
    /// w^Y, by row.
    pub error_multipliers: Vec<f64>,
    factors: PeriodTerms<'a>,
    pub always: Basis,
}

impl<'a> BootstrapSample<'a> {
    /// The sample, and its responses less its own factors and the `always` variables.
    pub fn new(
        dgp: &'a BootstrapDgp<'a>,
        multipliers: &Matrix,
        factors: &Matrix,
    ) -> (Self, Matrix) {
        let by_row = std::array::from_fn(|k| dgp.panel.spread(multipliers.col(k)));
        let mut responses = dgp.responses.draw(&by_row);
        let [multipliers, error_multipliers, _] = by_row;
        let factors = PeriodTerms::new(dgp.panel, factors.clone());
        let mut always = dgp.always.clone();
        for x in always.columns_mut() {
            let floor = RANK_TOLERANCE * norm(x);
            factors.remove_from(x);
            clear_below(floor, x);
        }
        let always = Basis::of(always);
        let sample = Self { dgp, multipliers, error_multipliers, factors, always };
        for response in responses.columns_mut() {
            sample.factors.remove_from(response);
            sample.always.remove_from(response);
        }
        (sample, responses)
    }

    /// Û*v, given the `own` part Ûv and the `loadings` Lv.
    pub fn combination(&self, own: &[f64], loadings: &[f64]) -> Vec<f64> {
        let BootstrapDgp { panel, factor_rows, .. } = self.dgp;
        let mut x = memory::zeros(panel.rows());
        let mut loadings = loadings.iter().copied();
        // Period by period, which keeps the work in the fastest cache.
        for (rows, factors) in self.factors.blocks() {
            let x = &mut x[rows.clone()];
            set_products(&self.multipliers[rows.clone()], &own[rows.clone()], x);
            let common = factor_rows.columns().map(|factor| &factor[rows.clone()]);
            add_combination(common.zip(&mut loadings), x);
            factors.remove_from(x);
        }
        self.always.remove_from(&mut x);
        x
    }

    /// A number s with ‖M F L‖ ≤ s·‖L‖ for any loadings L: the share of F that F* does not span.
    pub fn unspanned_share(&self) -> f64 {
        let of_period = |(rows, basis): (std::ops::Range<usize>, &Basis)| -> f64 {
            let unspanned = self.dgp.factor_rows.columns().map(|factor| {
                let mut left = factor[rows.clone()].to_vec();
                basis.remove_from(&mut left);
                sum_of_squares(&left)
            });
            unspanned.sum()
        };
        let distinct = if self.dgp.panel.regular { 1 } else { usize::MAX };
        self.factors.blocks().take(distinct).map(of_period).fold(0.0, f64::max).sqrt()
    }
}

impl LassoDesign for BootstrapSample<'_> {
    fn column(&self, j: usize) -> Vec<f64> {
        self.combination(self.dgp.candidates.col(j), self.dgp.loadings.col(j))
    }

    /// A residual r has Mr = r, so Û*'r = X*'r = Û'(Wr) + Σ L_t'(F'r_t). The probe stacks Wr on
    /// the F'r_t; the gradient is then its product with the fit's own Û and L.
    fn probe(&self, residual: &[f64], probe: &mut Vec<f64>) {
        let BootstrapDgp { panel, factor_rows, loadings, .. } = self.dgp;
        probe.reserve_exact(residual.len() + loadings.rows() - probe.len());
        probe.resize(residual.len(), 0.0);
        set_products(&self.multipliers, residual, probe);
        for rows in panel.period_rows() {
            let factors = factor_rows.columns().map(|factor| &factor[rows.clone()]);
            push_dots(factors, &residual[rows.clone()], probe);
        }
    }

    fn gradients(&self, columns: &[usize], probe: &[f64]) -> [f64; 4] {
        let (by_row, by_loading) = probe.split_at(self.multipliers.len());
        let BootstrapDgp { candidates, loadings, .. } = self.dgp;
        let (own, common) =
            (candidates.gradients(columns, by_row), loadings.gradients(columns, by_loading));
        std::array::from_fn(|k| own[k] + common[k])
    }
}
