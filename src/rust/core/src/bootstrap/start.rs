//! Where each replicate's lassos start.

use crate::lasso::Sparse;
use crate::sample::Panel;
use crate::selection::{thresholds, Selection};

/// One lasso as the fit left it.
pub struct Start {
    pub response: usize,
    pub coefficients: Sparse,
    pub thresholds: Vec<f64>,
}

/// There is a lasso for each response and, to choose instruments, a second for each treatment.
pub fn starts(selection: &Selection, responses: usize, panel: &Panel) -> Vec<Start> {
    let level = selection.penalty_level.unwrap_or_default();
    let equations = selection.equations.iter().zip((0..responses).chain(1..responses));
    let starts = equations.map(|(equation, response)| Start {
        response,
        coefficients: equation.support(),
        thresholds: thresholds(level, &equation.penalty_loadings, panel.rows()),
    });
    starts.collect()
}
