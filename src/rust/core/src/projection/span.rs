//! Everything in a regression but its treatments.

use super::absorber::Absorber;
use super::partial::clear_below;
use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{norm, Basis, Matrix, RANK_TOLERANCE};

pub struct Span<'a> {
    pub absorber: Absorber<'a>,
    /// The other regressors: orthogonal to the absorber and to each other.
    pub bases: Vec<Basis>,
}

impl<'a> Span<'a> {
    /// The same regressors beside an `absorber` that takes in the present one.
    pub fn widened(&self, absorber: Absorber<'a>, watch: &Watch) -> Result<Self> {
        let mut wide = Self { absorber, bases: Vec::new() };
        let columns = self.bases.iter().flat_map(|basis| basis.vectors().columns());
        let columns = Matrix::from_columns(wide.absorber.panel().rows(), Vec::from_iter(columns));
        wide.bases.push(Basis::in_place(wide.free(columns, watch)?, watch)?);
        Ok(wide)
    }

    /// The residuals of the `columns`, with zeros where only rounding error is left.
    pub fn free(&self, mut columns: Matrix, watch: &Watch) -> Result<Matrix> {
        let lengths = Vec::from_iter(columns.columns().map(norm));
        self.absorber.residualise_all(&mut columns, watch)?;
        self.bases.iter().try_for_each(|basis| basis.remove_from_all(&mut columns, watch))?;
        for (x, length) in columns.columns_mut().zip(lengths) {
            clear_below(RANK_TOLERANCE * length, x);
        }
        Ok(columns)
    }

    pub fn rank(&self) -> usize {
        self.absorber.rank() + self.bases.iter().map(Basis::rank).sum::<usize>()
    }

    pub fn remove_from(&self, x: &mut [f64]) {
        self.absorber.residualise(x);
        self.bases.iter().for_each(|basis| basis.remove_from(x));
    }
}
