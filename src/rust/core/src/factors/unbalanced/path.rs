//! Rough fits of 1, 2, … factors, whose gains stand in for the eigenvalues.
//!
//! A panel with gaps has no eigenvalues, and those of the zero-filled array count each pattern of
//! gaps as a factor. In their place, μ\[k\] is the fall in the residual sum of squares from the
//! k-th factor, which is the eigenvalue when the panel is balanced.

use super::axes::Axes;
use super::filled::Filled;
use super::observed::Observed;
use super::regression::Regression;
use super::slope::Slope;
use crate::error::Result;
use crate::factors::count::{Spectrum, NEGLIGIBLE};
use crate::linalg::{add_multiple, Eigen, Matrix};
use crate::spec::{FactorCount, Tuning};
use std::collections::BTreeMap;

/// Each fit alternates until a step adds less than this share to μ\[k\].
const ROUGH: f64 = 3e-3;
const MAX_STEPS: usize = 25;
/// From this many entries of the controls, fits that cannot change K are not worth their cost.
const LARGE: usize = 500_000;
/// A later gain is taken to lie within this factor of the range of the residuals' eigenvalues.
const MARGIN: f64 = 2.0;
const POWER_STEPS: usize = 4;

/// The fits made so far. Each starts from the last and the zero-filled array's next eigenvector.
pub struct Path {
    pub start: Eigen,
    /// The orthonormal factors of each fit, from that with none, and the squares that they leave.
    fits: Vec<(Matrix, f64)>,
    /// Whether the data hold no further factor.
    ended: bool,
    /// The gains that the residuals of a fit promise.
    outlooks: BTreeMap<usize, Vec<f64>>,
}

impl Path {
    pub fn new(cells: &Observed, start: Eigen) -> Result<Self> {
        let none = Matrix::zeros(cells.units(), 0);
        let total = Regression::plain(cells, &none)?.unexplained;
        Ok(Self { start, fits: vec![(none, total)], ended: false, outlooks: BTreeMap::new() })
    }

    /// Records a gain for each starting vector in `spectrum`. In a large panel the fits stop once
    /// no later gain could change K, and the residuals' eigenvalues stand in for the rest.
    /// Returns K rough factors.
    pub fn walk(
        &mut self,
        cells: &Observed,
        spectrum: &mut Spectrum,
        count: FactorCount,
        tuning: &Tuning,
    ) -> Result<Matrix> {
        let (length, large) = (self.start.values.len(), cells.controls.values().len() >= LARGE);
        (spectrum.values, spectrum.total) = (Vec::new(), self.fits[0].1);
        for known in 1..=length {
            if !self.reaches(known, cells)? {
                spectrum.values.push(0.0);
                break;
            }
            spectrum.values.push(self.fits[known - 1].1 - self.fits[known].1);
            let mean = spectrum.mean_of_rest();
            let decided = |top: f64, bottom: f64| {
                spectrum.decides(count, tuning, length, bottom.max(mean) / MARGIN..top * MARGIN)
            };
            if large && known < length && decided(mean, mean) {
                let outlook = self.outlook(known, cells)?;
                let last = outlook.get(length - known - 1);
                if last.is_some_and(|last| decided(outlook[0], last * cells.coverage())) {
                    spectrum.values.extend(outlook);
                    break;
                }
            }
        }
        Ok(self.fits[spectrum.choose(count, tuning)?].0.clone())
    }

    /// Whether there is a fit of `count` factors, given that there is one of one fewer.
    fn reaches(&mut self, count: usize, cells: &Observed) -> Result<bool> {
        if count == self.fits.len() && !self.ended {
            self.ended = self.start.values[count - 1] <= NEGLIGIBLE * self.start.values[0];
            if !self.ended {
                let (mut factors, before) = self.fits[count - 1].clone();
                factors.push(self.start.vectors.col(count - 1));
                let fit = alternate(cells, &factors, before)?;
                self.ended = fit.0.cols() < count;
                self.fits.extend((!self.ended).then_some(fit));
            }
        }
        Ok(count < self.fits.len())
    }

    /// The gains after the `known` ones, as the residuals show them: the zeros in their gaps
    /// dilute each eigenvalue by the share of cells observed.
    fn outlook(&mut self, known: usize, cells: &Observed) -> Result<&[f64]> {
        if !self.outlooks.contains_key(&known) {
            let residuals = Filled::residuals(cells, &self.fits[known].0)?;
            let found = Axes::near(&residuals, &self.start.vectors, POWER_STEPS)?.eigen.values;
            let rest = found.iter().take(self.start.values.len() - known);
            self.outlooks.insert(known, rest.map(|value| value / cells.coverage()).collect());
        }
        Ok(&self.outlooks[&known])
    }
}

/// The factors after a few steps, and the sum of squares that they leave.
fn alternate(cells: &Observed, start: &Matrix, before: f64) -> Result<(Matrix, f64)> {
    let mut factors = cells.orthonormal(start);
    let mut fit = Regression::plain(cells, &factors)?;
    for _ in 0..MAX_STEPS {
        let (previous, slope) = (fit.unexplained, Slope::new(cells, &factors, &fit)?);
        add_multiple(1.0, slope.step(cells, &slope.downhill).values(), factors.values_mut());
        factors = cells.orthonormal(&factors);
        fit = Regression::plain(cells, &factors)?;
        if previous - fit.unexplained <= ROUGH * (before - fit.unexplained) {
            break;
        }
    }
    Ok((factors, fit.unexplained))
}
