//! Absorbs a dummy for each row of a cell, all but the means of those rows that are reported.
//!
//! Such rows play no part in fitting the other terms Z, which are fitted to the comparison rows
//! alone. A mean effect a'y is then compared with its prediction, so its weights are a on the treated
//! rows and −Z₀(Z₀'Z₀)⁺Z₁'a on the others. Those are the directions that stay unabsorbed.

use super::Absorber;
use crate::error::{Error, Result};
use crate::job::Watch;
use crate::linalg::{multiply_by, Basis, Krylov};
use crate::sample::Cells;

/// A row with this root weight moves no coefficient, and its residual is still computed in full
/// precision. Divided by the root weight, that residual is an error of prediction.
const VANISHING: f64 = 1e-60;
/// A prediction that misses a combination of the regressors by this share is not identified.
const UNIDENTIFIED: f64 = 1e-6;

impl<'a> Absorber<'a> {
    /// With a dummy for each row of the `cells`.
    pub fn with_row_effects(&self, cells: &'a Cells, watch: &Watch) -> Result<Self> {
        let panel = cells.comparison_panel(self.panel());
        Ok(Self { full_panel: Some(self.panel()), ..self.on(panel, watch)? })
    }

    /// The same, but for the means of those effects that are reported.
    pub fn imputing(&self, cells: &'a Cells, watch: &Watch) -> Result<Self> {
        let (panel, mut weights) = (self.panel(), cells.dummies(0, self.panel()));
        let scales = cells.scales(VANISHING);
        let inverses = Vec::from_iter(scales.iter().map(|x| x.recip()));
        let faint = panel.reweighted(&scales);
        let predictor = self.on(&faint, watch)?;
        let predict = |x: &mut [f64], before: &[f64], after: &[f64]| {
            multiply_by(before, x);
            predictor.residualise(x);
            multiply_by(after, x);
        };

        // A row can be imputed if, for a random combination of the regressors plus an effect in each
        // treated row, the error of prediction is that effect.
        let mut noise = Krylov::noise(panel.rows(), 2);
        noise.columns_mut().for_each(|x| multiply_by(&panel.root_weight, x));
        let mut x = noise.col(0).to_vec();
        self.residualise(&mut x);
        let effect = |row: usize| cells.inside[row] * noise[(row, 1)];
        (0..x.len()).for_each(|row| x[row] = noise[(row, 0)] - x[row] + effect(row));
        predict(&mut x, &scales, &inverses);
        let size = (panel.rows() as f64).sqrt().recip();
        let misses = |row: usize| {
            (x[row] - effect(row)).abs() > UNIDENTIFIED * size * panel.root_weight[row]
        };
        let lost = (0..x.len()).filter(|&row| cells.is_reported(row) && misses(row));
        let lost = Vec::from_iter(lost.map(|row| panel.sample_row(row)));
        if !lost.is_empty() {
            return Err(Error::NotImputable(lost));
        }

        for x in weights.columns_mut() {
            watch.check()?;
            predict(x, &inverses, &scales);
        }
        let spared = Some(Basis::in_place(weights, watch)?);
        Ok(Self { spared, ..self.with_row_effects(cells, watch)? })
    }
}
