//! A replicate's last step: the effect and its standard error.

use crate::inference::{small_sample_factor, Regression, Roles};
use crate::linalg::{norm, Matrix};
use crate::sample::Panel;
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
    pub treatments: usize,
    /// The last candidates, if instruments are chosen too.
    pub instruments: Range<usize>,
    /// What all replicates add to k, unless the variance is CR0.
    pub parameters: Option<usize>,
    /// What the outcome's error was multiplied by. The fit's standard error is from the shrunken
    /// errors, so a replicate's must be too, or their t statistics would not be alike.
    pub inflation: f64,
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
        responses: &Matrix,
        floors: &[f64],
        controls: usize,
    ) -> Option<Vec<(f64, f64)>> {
        let too_few = !self.instruments.is_empty() && responses.cols() <= 2 * self.treatments;
        if too_few || responses.columns().zip(floors).skip(1).any(|(x, &floor)| norm(x) <= floor) {
            return None;
        }
        let roles = Roles::new(responses.cols(), self.treatments);
        let Regression { coefficients, scores, .. } =
            Regression::new(responses, &roles, self.panel).ok()?;
        let own = controls + self.treatments;
        let correction = self.parameters.map_or(1.0, |k| small_sample_factor(self.panel, k + own));
        let multiple = correction.sqrt() / self.inflation;
        let errors = scores.columns().map(|scores| multiple * norm(scores));
        Some(coefficients.into_iter().zip(errors).collect())
    }
}
