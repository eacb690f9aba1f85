//! The lasso by cyclic coordinate descent: one solver for the fit and for the bootstrap.
//!
//! It minimises ½‖y − Xγ‖² + Σ λ\[j\]·|γ\[j\]|. With λ = Nκψ/2, that is N/2 times the paper's
//! objective, as in (4.1). Only the columns whose coefficients become nonzero are ever
//! computed ([`WorkingSet`]). A coordinate at zero stays there while its gradient is under its
//! threshold, which a [`Screen`] can usually prove without touching the column. The iterates are
//! therefore those of plain sweeps over all p coordinates.

mod descent;
mod newton;
mod screen;
mod working_set;

pub(crate) use descent::Descent;
pub(crate) use screen::{ReferencePoint, Screen};
pub(crate) use working_set::WorkingSet;

use crate::linalg::{next_dots, Matrix};

/// How many times to apply the mapping (4.2): the paper's k.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Steps {
    Sweeps(usize),
    ToConvergence,
}

/// A coefficient vector as its nonzero entries, in column order.
pub(crate) type Sparse = Vec<(usize, f64)>;

/// The columns X of a lasso, which need not exist until they are asked for.
pub(crate) trait LassoDesign {
    fn column(&self, j: usize) -> Vec<f64>;

    /// Sets `probe` to the form of this residual from which [`Self::gradients`] are cheapest.
    fn probe(&self, residual: &[f64], probe: &mut Vec<f64>);

    /// The products of up to four columns with the residual behind `probe`.
    fn gradients(&self, columns: &[usize], probe: &[f64]) -> [f64; 4];
}

impl LassoDesign for Matrix {
    fn column(&self, j: usize) -> Vec<f64> {
        self.select([j]).into_values()
    }

    fn probe(&self, residual: &[f64], probe: &mut Vec<f64>) {
        residual.clone_into(probe);
    }

    fn gradients(&self, columns: &[usize], probe: &[f64]) -> [f64; 4] {
        next_dots(columns.iter().map(|&j| self.col(j)), probe).0
    }
}
