//! The bootstrap lassos (4.1). Each keeps the fit's penalty level κ and loadings Ψ̂, starts from the
//! fit's own solution γ̃ (step A1), and applies the mapping (4.2) k times (steps A2 and A3).

use crate::lasso::Sparse;
use crate::projection::partial::Residuals;
use crate::selection::{thresholds, Selection};

pub struct BootstrapLasso {
    /// Which of the responses it explains.
    pub response: usize,
    /// γ̃
    pub coefficients: Sparse,
    /// Nκψ/2 for each candidate.
    pub thresholds: Vec<f64>,
}

impl BootstrapLasso {
    /// There is a lasso for each response and, to choose instruments, a second for each treatment.
    pub fn all(selection: &Selection, residuals: &Residuals) -> Vec<Self> {
        let (responses, panel) = (residuals.responses.norms.len(), residuals.absorber.panel());
        let level = selection.penalty_level.unwrap_or_default();
        let equations = selection.equations.iter().zip((0..responses).chain(1..responses));
        let lassos = equations.map(|(equation, response)| Self {
            response,
            coefficients: equation.support(),
            thresholds: thresholds(level, &equation.penalty_loadings, panel.rows()),
        });
        lassos.collect()
    }
}
