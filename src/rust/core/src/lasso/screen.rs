//! Proves that a coordinate stays at zero without computing its gradient.
//!
//! By Cauchy–Schwarz, the gradient x'r differs from a known x'r₀ by at most ‖x‖·‖r − r₀‖. Two
//! residuals serve as r₀: an anchor, at which all gradients come from one matrix product, and the
//! residual at which this gradient was last computed, which is no further off than the length of
//! the path walked since.

use super::Sparse;
use std::ops::Range;

/// A bound must clear the threshold by this factor, which covers its rounding error.
const SAFETY: f64 = 1.0 - 1e-6;

/// Coefficients, and the gradient of every column at them.
pub struct Anchor<'a> {
    pub coefficients: &'a Sparse,
    pub gradient: &'a [f64],
}

pub struct Screen<'a> {
    /// Upper bounds on the columns' norms.
    norms: &'a [f64],
    anchor: Option<Anchor<'a>>,
    squared_distance: f64,
    path: f64,
    /// For each column, its last known |gradient|, less its norm times the path at that time.
    known: Vec<f64>,
}

impl<'a> Screen<'a> {
    pub fn new(norms: &'a [f64], anchor: Option<Anchor<'a>>) -> Self {
        let known = vec![f64::INFINITY; norms.len()];
        Self { norms, anchor, squared_distance: 0.0, path: 0.0, known }
    }

    pub fn columns(&self) -> usize {
        self.norms.len()
    }

    /// The coefficients from which the screen expects to hear of every move.
    pub fn origin(&self) -> &'a [(usize, f64)] {
        self.anchor.as_ref().map_or(&[], |anchor| anchor.coefficients)
    }

    /// The first of `columns` whose gradient might exceed its threshold.
    pub fn first_doubtful(&self, mut columns: Range<usize>, thresholds: &[f64]) -> Option<usize> {
        let clear = |j: usize, known: f64, reach: f64| {
            known + self.norms[j] * reach <= SAFETY * thresholds[j]
        };
        let by_path = |j: usize| clear(j, self.known[j], self.path);
        let Some(anchor) = &self.anchor else { return columns.find(|&j| !by_path(j)) };
        let distance = self.squared_distance.max(0.0).sqrt();
        columns.find(|&j| !clear(j, anchor.gradient[j].abs(), distance) && !by_path(j))
    }

    /// Notes the gradient of column `j` at the current residual.
    pub fn record(&mut self, j: usize, gradient: f64) {
        self.known[j] = gradient.abs() - self.norms[j] * self.path;
    }

    /// Notes that coefficient `j`, with this gradient and squared norm, moves by `step`.
    pub fn follow(&mut self, j: usize, step: f64, gradient: f64, squared_norm: f64) {
        self.path += step.abs() * squared_norm.sqrt();
        if let Some(anchor) = &self.anchor {
            // x'(r₀ − r) is the difference of the two gradients.
            let lean = anchor.gradient[j] - gradient;
            self.squared_distance += step * (2.0 * lean + step * squared_norm);
        }
    }
}
