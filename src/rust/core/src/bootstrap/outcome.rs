//! A replicate's last step: the effect and its standard error.

use crate::inference::{small_sample_factor, Regression, Scores};
use crate::linalg::{norm, product, Basis, Matrix};
use crate::sample::{Panel, Roles};
use std::ops::Range;

/// What one replicate found.
pub struct Outcome {
    /// α* and its standard error for each treatment, unless the sample does not identify them.
    pub estimates: Option<Vec<(f64, f64)>>,
    /// The candidates that its lassos chose.
    pub selected: Vec<usize>,
    pub converged: bool,
}

pub struct Estimator<'a> {
    pub panel: &'a Panel,
    /// α̂
    pub effects: Vec<f64>,
    /// The last candidates, if instruments are chosen too.
    pub instruments: Range<usize>,
    /// What all replicates add to k, unless the variance is CR0.
    pub parameters: Option<usize>,
    /// What α* − α̂ is multiplied by, for each treatment: see [`super::fixed`].
    pub stretch: Vec<f64>,
}

impl Estimator<'_> {
    /// The controls and the instruments among sorted candidates.
    pub fn divide<'s>(&self, candidates: &'s [usize]) -> (&'s [usize], &'s [usize]) {
        candidates.split_at(candidates.partition_point(|j| !self.instruments.contains(j)))
    }

    /// The effects and their errors, from the responses and any chosen instruments, all free of
    /// `controls` further columns. Norms under the `floors` are rounding error.
    pub fn estimate(
        &self,
        mut responses: Matrix,
        floors: &[f64],
        controls: usize,
    ) -> Option<Vec<(f64, f64)>> {
        let treatments = self.effects.len();
        let (mut varying, gone): (Vec<usize>, Vec<usize>) =
            (1..floors.len()).partition(|&k| norm(responses.col(k)) > floors[k]);
        let needed = if self.instruments.is_empty() { floors.len() } else { 1 + treatments };
        if gone.first().is_some_and(|&k| k < needed) {
            return None;
        }
        if !self.instruments.is_empty() {
            // Chosen instruments that add nothing are left out, as in the fit.
            varying.retain(|&k| k >= needed);
            let basis = Basis::of(responses.select(varying.iter().copied()));
            if basis.rank() < treatments {
                return None;
            }
            let kept = basis.kept().iter().map(|&k| varying[k]);
            responses = responses.select((0..needed).chain(kept));
        }
        let roles = Roles::new(responses.cols(), treatments);
        let Regression { coefficients, residuals, fitted_treatments, bread } =
            Regression::new(&responses, &roles).ok()?;
        let sums = Scores::of(&fitted_treatments, &residuals, self.panel).into_first();
        let scores = product(sums.view(), bread.view());
        let (rows, own) = (self.panel.rows(), controls + treatments);
        let factor =
            |k| small_sample_factor((rows, self.panel.clusters), rows.saturating_sub(k + own));
        let correction = self.parameters.map_or(1.0, factor);
        let errors = scores.columns().map(|scores| correction.sqrt() * norm(scores));
        let stretched = coefficients.iter().zip(&self.effects).zip(&self.stretch);
        let draws = stretched.map(|((draw, effect), by)| draw + (by - 1.0) * (draw - effect));
        Some(draws.zip(errors).collect())
    }
}
