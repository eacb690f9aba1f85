//! Everything in a regression but its treatments.

use super::absorber::Absorber;
use crate::linalg::Basis;

pub struct Span<'a> {
    pub absorber: Absorber<'a>,
    /// The other regressors: orthogonal to the absorber and to each other.
    pub bases: Vec<Basis>,
}

impl Span<'_> {
    pub fn rank(&self) -> usize {
        self.absorber.rank() + self.bases.iter().map(Basis::rank).sum::<usize>()
    }

    pub fn remove_from(&self, x: &mut [f64]) {
        self.absorber.residualise(x);
        self.bases.iter().for_each(|basis| basis.remove_from(x));
    }
}
