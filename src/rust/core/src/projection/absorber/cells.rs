//! Absorbs the cells of staggered adoption, all but the means of them that are reported.
//!
//! Written out, those would be contrasts of mean zero within each group of cells: thousands of dense
//! columns. Instead every cell is absorbed, and the directions in which the means move are spared.
//! These are the weights that the regression on all cells gives each mean.

use super::family::Outline;
use super::Absorber;
use crate::error::{Absorbing, Error, Result};
use crate::job::Watch;
use crate::linalg::{add_multiple, norm, scale, Basis, Matrix};
use crate::sample::Cells;

/// Weights that miss their mean by this share of it show that no weights give it.
const UNIDENTIFIED: f64 = 1e-6;

impl Absorber<'_> {
    pub fn with_cells(&self, cells: &Cells, watch: &Watch) -> Result<Self> {
        let mut plan = self.plan(|_| true);
        plan.others.push(Outline::of_slope(cells.grouping.clone(), &cells.inside));
        let mut wide = self.rebuilt(plan, watch)?;
        let mut weights = cells.dummies(self.panel());
        let means = wide.on_cells(&weights);
        weights.values_mut().fill(0.0);

        // The weights are MZ(Z'MZ)⁺c for a mean c'γ. A second pass restores the digits.
        let mut excess = means.clone();
        scale(-1.0, excess.values_mut());
        for _ in 0..2 {
            watch.check()?;
            wide.system.solve(&mut excess);
            wide.design.subtract(&excess, weights.values_mut(), true);
            excess = wide.design.sweep_and_measure(weights.values_mut());
            add_multiple(-1.0, means.values(), excess.values_mut());
        }
        let missed = |&k: &usize| norm(excess.col(k)) >= UNIDENTIFIED * norm(means.col(k));
        let lost =
            Vec::from_iter((0..means.cols()).filter(missed).map(|k| (1 + k, Absorbing::Cells)));
        if !lost.is_empty() {
            return Err(Error::Absorbed(lost));
        }
        wide.spared = Some(Basis::in_place(weights, watch)?);
        Ok(wide)
    }

    /// The coordinates of the `dummies` on the cells, which are the last family.
    fn on_cells(&self, dummies: &Matrix) -> Matrix {
        let cells = &self.design.others[self.design.others.len() - 1];
        let mut coordinates = Matrix::zeros(self.design.size(), dummies.cols());
        for (out, dummy) in coordinates.columns_mut().zip(dummies.columns()) {
            cells.add_coordinates(dummy, &mut out[self.design.size() - cells.size()..]);
        }
        coordinates
    }
}
