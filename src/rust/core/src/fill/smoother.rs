//! Predicts a variable's missing values from its own observed cells.

use super::effects::fit_missing;
use super::factors::FactorPrediction;
use super::periods::{Histories, PERSISTENCES};
use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{add_multiple, norm, Matrix};
use crate::projection::absorber::Absorber;
use crate::sample::Panel;
use crate::spec::Spec;

/// Residuals under this share of a variable's norm are rounding error.
const ROUNDING: f64 = 1e-10;

pub struct Smoother<'a> {
    panel: &'a Panel,
    effects: Absorber<'a>,
    has_unit_effects: bool,
    histories: Histories,
    factors: FactorPrediction,
}

impl<'a> Smoother<'a> {
    /// A smoother that knows no factors yet.
    pub fn new(panel: &'a Panel, spec: &Spec, watch: &Watch) -> Result<Self> {
        Ok(Self {
            panel,
            effects: Absorber::of_effects(panel, spec.effects, watch)?,
            has_unit_effects: spec.effects.unit,
            histories: Histories::new(panel),
            factors: FactorPrediction::none(panel),
        })
    }

    pub fn extract_factors(&mut self, loo_residuals: &Matrix, watch: &Watch) -> Result<()> {
        self.factors = FactorPrediction::new(loo_residuals, self.panel, watch)?;
        Ok(())
    }

    /// Fills the `missing` values of `x`. Returns its leave-one-out residuals: how far the same
    /// prediction misses each observed value. They are zero in the missing rows, and in all rows if
    /// the effects absorb `x`.
    pub fn complete(&self, x: &mut [f64], missing: &[usize], watch: &Watch) -> Result<Vec<f64>> {
        let mut observed = vec![true; x.len()];
        missing.iter().for_each(|&row| observed[row] = false);
        let mean = self.centre_and_interpolate(x, &observed);
        let mut loo_residuals = fit_missing(&self.effects, x, missing, watch)?;
        if norm(&loo_residuals) <= ROUNDING * norm(x) {
            loo_residuals.fill(0.0);
        }
        let mut apply = |prediction: Vec<f64>, loo_residuals: &mut Vec<f64>| {
            add_multiple(-1.0, &prediction, loo_residuals);
            for &row in missing {
                x[row] += prediction[row];
                loo_residuals[row] = 0.0;
            }
        };
        apply(self.along_periods(&mut loo_residuals, &observed), &mut loo_residuals);
        let common = self.factors.predict(&loo_residuals, self.panel);
        apply(calibrated(common, &loo_residuals, &observed).0, &mut loo_residuals);
        x.iter_mut().for_each(|x| *x += mean);
        Ok(loo_residuals)
    }

    /// Removes the observed mean, which it returns, and interpolates the missing values as a start.
    fn centre_and_interpolate(&self, x: &mut [f64], observed: &[bool]) -> f64 {
        let seen = || (0..x.len()).filter(|&row| observed[row]);
        let count = seen().count();
        let mean = seen().map(|row| x[row]).sum::<f64>() / count as f64;
        x.iter_mut().for_each(|x| *x -= mean);
        if count < x.len() {
            let interpolated = self.histories.interpolate(x, observed, PERSISTENCES[2]);
            (0..x.len()).filter(|&row| !observed[row]).for_each(|row| x[row] = interpolated[row].0);
        }
        mean
    }

    /// The best prediction from the nearest periods. A missing value has no part in its unit's
    /// effect, so each observed residual is first measured from the mean of the unit's other rows
    /// too.
    fn along_periods(&self, residuals: &mut [f64], observed: &[bool]) -> Vec<f64> {
        if self.panel.periods() == 1 {
            return vec![0.0; residuals.len()];
        }
        let shares = self.histories.shares(observed);
        let correction = |(x, &share): (&f64, &f64)| {
            let counts = self.has_unit_effects && share < 1.0;
            f64::from(counts) * x * share / (1.0 - share).max(f64::EPSILON)
        };
        let corrections: Vec<f64> = residuals.iter().zip(&shares).map(correction).collect();
        let interpolations =
            PERSISTENCES.map(|it| self.histories.interpolate(residuals, observed, it));
        add_multiple(1.0, &corrections, residuals);
        let candidates = interpolations.into_iter().map(|interpolated| {
            let each = interpolated
                .iter()
                .zip(&corrections)
                .map(|((fit, weight), correction)| fit + weight * correction);
            calibrated(each.collect(), residuals, observed)
        });
        // A later candidate must be clearly better, or rounding error would choose among equals.
        let better =
            |best: (_, f64), next: (_, f64)| if next.1 > best.1 + 1e-9 { next } else { best };
        candidates.reduce(better).map(|best| best.0).unwrap_or_default()
    }
}

/// `prediction` times the slope of `target` on it over the observed rows, and the share explained.
fn calibrated(mut prediction: Vec<f64>, target: &[f64], observed: &[bool]) -> (Vec<f64>, f64) {
    let (mut own, mut cross, mut total, mut count) = (0.0, 0.0, f64::MIN_POSITIVE, 0.0);
    for ((p, y), _) in prediction.iter().zip(target).zip(observed).filter(|row| *row.1) {
        (own, cross, total, count) = (own + p * p, cross + p * y, total + y * y, count + 1.0);
    }
    // The ridge is a prior variance of 1 on the slope, which shrinks a prediction of noise to zero.
    let slope = (cross / (own + total / count)).max(0.0);
    prediction.iter_mut().for_each(|p| *p *= slope);
    (prediction, slope * cross / total)
}
