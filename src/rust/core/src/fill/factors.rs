//! Predicts a cell from the other units in its period, through the controls' factors.

use crate::error::Result;
use crate::factors::{Components, UnitArray};
use crate::job::Watch;
use crate::linalg::{dot, Eigen, Matrix};
use crate::sample::Panel;

const MOST_FACTORS: usize = 10;
/// Units, and columns of the n × pT array, that each factor needs if it is not to fit noise.
const SUPPORT: usize = 6;
/// Past this a factor is mostly one unit, of which the others say little.
const MOST_LEVERAGE: f64 = 0.5;

/// The factors by row, each shrunk by how far its eigenvalue stands above the next ones.
pub struct FactorPrediction {
    factors: Matrix,
    /// 1/(1 − leverage), which turns the fit without a row's own term into its leave-one-out fit.
    inflation: Vec<f64>,
}

impl FactorPrediction {
    pub fn none(panel: &Panel) -> Self {
        Self::of(Matrix::zeros(panel.rows(), 0))
    }

    fn of(factors: Matrix) -> Self {
        let leverage = |row: usize| factors.columns().map(|f| f[row] * f[row]).sum::<f64>();
        let inflation = |row: usize| 1.0 / (1.0 - leverage(row).min(MOST_LEVERAGE));
        Self { inflation: (0..factors.rows()).map(inflation).collect(), factors }
    }

    /// The factors of `x`, which is zero where a value is missing.
    pub fn new(x: &Matrix, panel: &Panel, watch: &Watch) -> Result<Self> {
        let count = MOST_FACTORS.min(panel.units().min(x.cols() * panel.periods()) / SUPPORT);
        if count == 0 {
            return Ok(Self::none(panel));
        }
        let array = UnitArray::new(panel, x);
        let Eigen { values, vectors, .. } =
            Components::new(&array, watch)?.leading(count + 1, count + 1, &array, watch)?;
        let noise = values[count].max(1e-9 * values[0]);
        let shrinkage = |k: usize| if values[k] > noise { 1.0 - noise / values[k] } else { 0.0 };
        let entry = |row: usize, k: usize| vectors[(panel.unit[row], k)] * shrinkage(k).sqrt();
        Ok(Self::of(Matrix::from_fn(panel.rows(), count, entry)))
    }

    /// The factors' fit to each row of `x`, without that row's own contribution.
    pub fn predict(&self, x: &[f64], panel: &Panel) -> Vec<f64> {
        let mut fit = vec![0.0; x.len()];
        for factor in self.factors.columns() {
            for rows in panel.period_rows() {
                let (factor, x) = (&factor[rows.clone()], &x[rows.clone()]);
                let loading = dot(factor, x);
                let cells = fit[rows].iter_mut().zip(factor).zip(x);
                cells.for_each(|((fit, f), x)| *fit += f * (loading - f * x));
            }
        }
        fit.iter().zip(&self.inflation).map(|(fit, inflation)| fit * inflation).collect()
    }
}
