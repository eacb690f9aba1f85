//! The working memory of the extractions, in doubles: the large terms only.

use super::components::Components;
use super::search::EigenSearch;
use super::unbalanced::{has_steady_weights, SPARE_VECTORS};
use crate::linalg::Krylov;
use crate::sample::Panel;

/// Matrices of units × K that the descent remembers or holds.
const DESCENT: f64 = 40.0;

/// What a [`super::Decomposition`] needs beside the controls, for up to so many factors.
pub(crate) fn footprint(panel: &Panel, controls: usize, factors: usize) -> f64 {
    let (rows, units, periods) = (panel.rows(), panel.units(), panel.periods());
    let count = factors + if panel.regular { 1 } else { SPARE_VECTORS };
    let gram = Components::gram_size(units, controls * periods, rows * controls);
    let side = gram.unwrap_or(units);
    let vectors = (EigenSearch::capacity(count) + Krylov::capacity(count)).min(2 * side);
    let squares = gram.map_or(0, |side| side * side) as f64;
    let components = squares + side as f64 * vectors as f64 + 3.0 * (units * count) as f64;
    if panel.regular {
        return components;
    }
    let [rows, units, periods, controls, count] =
        [rows, units, periods, controls, count].map(|it| it as f64);
    let reweighted = if has_steady_weights(panel) { 0.0 } else { rows * controls };
    let terms = periods * count;
    let own = 1.0 + panel.absorbed.len() as f64;
    let system = 2.0 * own * units * terms + (own * units).min(terms).powi(2);
    let regression = rows * (2.0 * count + own) + 3.0 * terms * controls + system;
    let filled = units * periods * (controls / 16.0).ceil() + 2.0 * squares;
    components + reweighted + regression + filled + DESCENT * units * count
}
