//! Proves that a coordinate stays at zero without computing its gradient.
//!
//! By Cauchy–Schwarz, the gradient x'r differs from a known x'r₀ by at most ‖x‖·‖r − r₀‖. Two
//! residuals serve as r₀. One is that of a reference point, at which all gradients come from one
//! matrix product. The other is that at which this gradient was last computed, whose distance from r
//! is at most the sum of the steps taken since.

use super::Sparse;
use crate::linalg::dot;
use std::ops::Range;

/// A bound must clear the threshold by this factor, which covers its rounding error.
const SAFETY: f64 = 1.0 - 1e-6;

/// Coefficients, and a bound on the size of every column's gradient at them.
pub struct ReferencePoint<'a> {
    pub coefficients: &'a Sparse,
    pub bounds: &'a [f64],
}

pub struct Screen<'a> {
    /// Upper bounds on the columns' norms.
    norms: &'a [f64],
    reference: Option<ReferencePoint<'a>>,
    /// The coefficients less the reference point's, by slot, and the squared distance that makes.
    offsets: Vec<f64>,
    squared_distance: f64,
    /// The sum of the lengths of all steps so far.
    path: f64,
    /// The path at the residual from which gradients are being computed.
    probed_at: f64,
    /// For each column, its last known |gradient|, less its norm times the path at that time.
    known: Vec<f64>,
}

impl<'a> Screen<'a> {
    pub fn new(norms: &'a [f64], reference: Option<ReferencePoint<'a>>) -> Self {
        let known = vec![f64::INFINITY; norms.len()];
        let (offsets, probed_at) = (Vec::new(), f64::NEG_INFINITY);
        Self { norms, reference, offsets, squared_distance: 0.0, path: 0.0, probed_at, known }
    }

    pub fn columns(&self) -> usize {
        self.norms.len()
    }

    /// The coefficients at which a descent must begin, so that [`Self::follow`] sees every step.
    pub fn origin(&self) -> &'a [(usize, f64)] {
        self.reference.as_ref().map_or(&[], |reference| reference.coefficients)
    }

    /// The first of `columns` whose gradient might exceed its threshold.
    pub fn first_unproven(&self, columns: Range<usize>, thresholds: &[f64]) -> Option<usize> {
        let (norms, thresholds) = (&self.norms[..columns.end], &thresholds[..columns.end]);
        let clear =
            |j: usize, known: f64, reach: f64| known + norms[j] * reach <= SAFETY * thresholds[j];
        let distance = self.squared_distance.max(0.0).sqrt();
        let bounds = self.reference.as_ref().map_or(&[][..], |reference| reference.bounds);
        let by_reference = |j: usize| bounds.get(j).is_some_and(|&bound| clear(j, bound, distance));
        columns.into_iter().find(|&j| !by_reference(j) && !clear(j, self.known[j], self.path))
    }

    /// Notes that gradients will come from the current residual.
    pub fn mark_probe(&mut self) {
        self.probed_at = self.path;
    }

    /// The most that the gradient of column `j` can have changed since then.
    pub fn staleness(&self, j: usize) -> f64 {
        self.norms[j].max(f64::MIN_POSITIVE) * (self.path - self.probed_at)
    }

    /// Notes the gradient of column `j` at that residual.
    pub fn record(&mut self, j: usize, gradient: f64) {
        self.known[j] = gradient.abs() - self.norms[j] * self.probed_at;
    }

    /// Notes that the member in `slot`, with these products with all members, moves by `step`.
    pub fn follow(&mut self, slot: usize, step: f64, products: &[f64]) {
        self.path += step.abs() * products[slot].sqrt();
        if self.reference.is_some() {
            self.offsets.resize(products.len(), 0.0);
            let lean = dot(products, &self.offsets);
            self.squared_distance += step * (2.0 * lean + step * products[slot]);
            self.offsets[slot] += step;
        }
    }
}
