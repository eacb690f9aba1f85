//! Proves that a coordinate stays at zero without computing its gradient.
//!
//! By Cauchy–Schwarz, the gradient x'r differs from a known x'r₀ by at most ‖x‖·‖r − r₀‖. Two
//! residuals serve as r₀: an anchor, at which all gradients come from one matrix product, and the
//! residual at which this gradient was last computed, which is no further off than the length of
//! the path walked since.

use super::Sparse;
use crate::linalg::dot;
use std::ops::Range;

/// A bound must clear the threshold by this factor, which covers its rounding error.
const SAFETY: f64 = 1.0 - 1e-6;

/// Coefficients, and a bound on the size of every column's gradient at them.
pub struct Anchor<'a> {
    pub coefficients: &'a Sparse,
    pub bounds: &'a [f64],
}

pub struct Screen<'a> {
    /// Upper bounds on the columns' norms.
    norms: &'a [f64],
    anchor: Option<Anchor<'a>>,
    /// The coefficients less the anchor's, by slot, and the squared distance that makes.
    offsets: Vec<f64>,
    squared_distance: f64,
    path: f64,
    /// For each column, its last known |gradient|, less its norm times the path at that time.
    known: Vec<f64>,
}

impl<'a> Screen<'a> {
    pub fn new(norms: &'a [f64], anchor: Option<Anchor<'a>>) -> Self {
        let known = vec![f64::INFINITY; norms.len()];
        Self { norms, anchor, offsets: Vec::new(), squared_distance: 0.0, path: 0.0, known }
    }

    pub fn columns(&self) -> usize {
        self.norms.len()
    }

    /// The coefficients from which the screen expects to hear of every move.
    pub fn origin(&self) -> &'a [(usize, f64)] {
        self.anchor.as_ref().map_or(&[], |anchor| anchor.coefficients)
    }

    /// The first `most` of `columns` whose gradient might exceed its threshold.
    pub fn doubtful(&self, columns: Range<usize>, thresholds: &[f64], most: usize) -> Vec<usize> {
        let clear = |known: f64, norm: f64, reach: f64, threshold: f64| {
            known + norm * reach <= SAFETY * threshold
        };
        let by_path = |j: usize| clear(self.known[j], self.norms[j], self.path, thresholds[j]);
        let Some(anchor) = &self.anchor else {
            return columns.filter(|&j| !by_path(j)).take(most).collect();
        };
        let distance = self.squared_distance.max(0.0).sqrt();
        let (bounds, norms) = (&anchor.bounds[columns.clone()], &self.norms[columns.clone()]);
        let each = bounds.iter().zip(norms).zip(&thresholds[columns.clone()]).zip(columns);
        let near = each.filter(|(((bound, norm), threshold), _)| {
            !clear(**bound, **norm, distance, **threshold)
        });
        near.map(|entry| entry.1).filter(|&j| !by_path(j)).take(most).collect()
    }

    /// Notes the gradient of column `j` at the current residual.
    pub fn record(&mut self, j: usize, gradient: f64) {
        self.known[j] = gradient.abs() - self.norms[j] * self.path;
    }

    pub fn has_recorded(&self, j: usize) -> bool {
        self.known[j] < f64::INFINITY
    }

    /// Notes that the member in `slot`, with these products with all members, moves by `step`.
    pub fn follow(&mut self, slot: usize, step: f64, products: &[f64]) {
        self.path += step.abs() * products[slot].sqrt();
        if self.anchor.is_some() {
            self.offsets.resize(products.len(), 0.0);
            let lean = dot(products, &self.offsets);
            self.squared_distance += step * (2.0 * lean + step * products[slot]);
            self.offsets[slot] += step;
        }
    }
}
