//! F* where units outnumber series (controls × periods). With Z* = F L + W Û as an n × pT array,
//! it finds the leading eigenvectors V of Z*'Z*, and then F* = Z*V.

use super::{perturbed, search_together};
use crate::bootstrap::dgp::BootstrapDgp;
use crate::error::Result;
use crate::factors::UnitArray;
use crate::job::Watch;
use crate::linalg::{
    multiply_add, multiply_by, pieces, product, Basis, Eigen, Krylov, Matrix, View,
};
use std::ops::Range;

/// The number of units whose rows stay in the cache between the two products of a step.
const CACHED_UNITS: usize = 256;

pub struct SeriesSide<'a> {
    factors: View<'a>,
    loadings: View<'a>,
    residuals: UnitArray<'a>,
    start: Basis,
}

impl<'a> SeriesSide<'a> {
    pub fn new(dgp: &'a BootstrapDgp<'a>) -> Self {
        let (residuals, loadings) = dgp.factor_model();
        let (residuals, start) = (UnitArray::new(dgp.panel, residuals), series_start(loadings));
        Self { factors: dgp.factors.view(), loadings, residuals, start }
    }

    pub fn extract(&self, multipliers: &[Vec<f64>], watch: &Watch) -> Result<Vec<Eigen>> {
        let mut found = search_together(
            Krylov::for_images(&self.start, self.factors.height()),
            multipliers,
            |vectors, multipliers| self.gram_times(vectors, multipliers, watch),
        )?;
        let count = self.start.rank();
        let owners = Vec::from_iter(multipliers.iter().flat_map(|w| vec![w; count]));
        let vectors = found.iter().flat_map(|eigen| eigen.vectors.columns());
        let vectors = Matrix::from_columns(self.loadings.width(), vectors);
        found.iter_mut().for_each(|it| it.vectors = Matrix::zeros(self.factors.height(), count));
        self.for_some_units(&vectors, &owners, watch, |units, _, image| {
            let factors = found.iter_mut().flat_map(|eigen| eigen.vectors.columns_mut());
            for (factor, image) in factors.zip(image.columns()) {
                factor[units.clone()].copy_from_slice(image);
            }
        })?;
        Ok(found)
    }

    /// Z*'Z*V = Û'W(Z*V) + L'F'(Z*V), where each vector has multipliers of its own.
    fn gram_times(
        &self,
        vectors: &Matrix,
        multipliers: &[&Vec<f64>],
        watch: &Watch,
    ) -> Result<Matrix> {
        let mut images = Matrix::zeros(vectors.rows(), vectors.cols());
        let mut along = Matrix::zeros(self.factors.width(), vectors.cols());
        self.for_some_units(vectors, multipliers, watch, |units, residuals, mut image| {
            multiply_add(1.0, self.factors.rows(units.clone()).t(), image.view(), &mut along);
            weigh(&mut image, multipliers, units);
            multiply_add(1.0, residuals.t(), image.view(), &mut images);
        })?;
        multiply_add(1.0, self.loadings.t(), along.view(), &mut images);
        Ok(images)
    }

    /// Computes Z*V for a few units at a time, and hands `visit` those units' rows of Û and Z*V.
    fn for_some_units(
        &self,
        vectors: &Matrix,
        multipliers: &[&Vec<f64>],
        watch: &Watch,
        mut visit: impl FnMut(Range<usize>, View, Matrix),
    ) -> Result<()> {
        let common = product(self.loadings, vectors.view());
        for units in pieces(self.factors.height(), CACHED_UNITS) {
            watch.check()?;
            let copy;
            let rows = match self.residuals.whole() {
                Some(whole) => whole.rows(units.clone()),
                None => {
                    copy = self.residuals.rows_of(units.clone());
                    copy.view()
                }
            };
            let residuals = rows.cols(0..vectors.rows());
            let mut image = product(residuals, vectors.view());
            weigh(&mut image, multipliers, units.clone());
            multiply_add(1.0, self.factors.rows(units.clone()), common.view(), &mut image);
            visit(units, residuals, image);
        }
        Ok(())
    }
}

/// A start near the fit's loadings.
fn series_start(loadings: View) -> Basis {
    let loadings = loadings.t().to_matrix();
    let mut vectors = Basis::of(loadings.clone()).vectors().clone();
    // Loadings of too low a rank leave the rest to the noise.
    (vectors.cols()..loadings.cols()).for_each(|_| vectors.push(&vec![0.0; loadings.rows()]));
    perturbed(vectors)
}

fn weigh(image: &mut Matrix, multipliers: &[&Vec<f64>], units: Range<usize>) {
    for (column, w) in image.columns_mut().zip(multipliers) {
        multiply_by(&w[units.clone()], column);
    }
}
