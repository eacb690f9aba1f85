//! The array with its gaps filled from a fit and its effects removed, formed a few controls at a
//! time.

use super::observed::Observed;
use super::regression::Regression;
use crate::error::Result;
use crate::linalg::{
    add_multiple, gram, long_product, multiply_add, pieces, product, sum_of_squares, Matrix,
};
use rayon::prelude::*;
use std::ops::Range;

/// A block holds a sixteenth of the controls, or this many entries if that is more.
const BLOCK: usize = 1 << 17;

pub struct Filled<'a> {
    pub cells: &'a Observed<'a>,
    terms: Matrix,
    loadings: Vec<Matrix>,
    /// Where each row lies among a control's n × T entries.
    places: Vec<usize>,
    /// Whether the fit is taken out again, which leaves zeros in the gaps.
    residual: bool,
}

impl<'a> Filled<'a> {
    /// Filling the gaps over and over from fixed factors, each component times w, ends in the
    /// ridge regression with penalties 1/w − 1.
    pub fn new(cells: &'a Observed, factors: &Matrix, ridge: &[f64]) -> Result<Self> {
        let loadings = Regression::new(cells, factors, ridge)?.loadings;
        let rows = cells.panel.unit.iter().zip(cells.panel.period());
        let places = rows.map(|(i, t)| t * cells.units() + i).collect();
        Ok(Self { cells, terms: cells.terms(factors), loadings, places, residual: false })
    }

    /// What least squares on the factors leaves.
    pub fn residuals(cells: &'a Observed, factors: &Matrix) -> Result<Self> {
        Ok(Self { residual: true, ..Self::new(cells, factors, &[])? })
    }

    /// ZZ'
    pub fn gram(&self) -> Result<Matrix> {
        let mut sum = Matrix::zeros(self.cells.units(), self.cells.units());
        for block in self.blocks() {
            add_multiple(1.0, gram(block.view(), self.cells.watch)?.values(), sum.values_mut());
        }
        Ok(sum)
    }

    /// ZZ'V, and the trace of ZZ'.
    pub fn gram_times(&self, vectors: &Matrix) -> Result<(Matrix, f64)> {
        let (mut image, mut trace) = (Matrix::zeros(vectors.rows(), vectors.cols()), 0.0);
        for block in self.blocks() {
            let loadings = long_product(block.view().t(), vectors.view(), self.cells.watch)?;
            multiply_add(1.0, block.view(), loadings.view(), &mut image);
            trace += sum_of_squares(block.values());
        }
        Ok((image, trace))
    }

    fn blocks(&self) -> impl Iterator<Item = Matrix> + '_ {
        let (controls, entries) =
            (self.cells.controls.cols(), self.terms.rows() * self.loadings.len());
        pieces(controls, controls.div_ceil(16).max(BLOCK / entries)).map(|it| self.block(it))
    }

    /// The T columns of each of these controls.
    fn block(&self, controls: Range<usize>) -> Matrix {
        let (cells, periods) = (self.cells, self.loadings.len());
        let loading =
            |k, at: usize| self.loadings[at % periods][(controls.start + at / periods, k)];
        let loadings = Matrix::from_fn(self.terms.cols(), controls.len() * periods, loading);
        let mut block = product(self.terms.view(), loadings.view());
        let arrays = block.values_mut().par_chunks_mut(cells.units() * periods);
        arrays.zip(controls.clone()).for_each(|(array, j)| {
            let mut observed = cells.controls.col(j).to_vec();
            let left: Vec<f64> =
                observed.iter().zip(&self.places).map(|(x, &at)| x - array[at]).collect();
            cells.own.subtract(&left, &mut observed, cells.panel);
            observed.into_iter().zip(&self.places).for_each(|(x, &at)| array[at] = x);
        });
        if self.residual {
            multiply_add(-1.0, self.terms.view(), loadings.view(), &mut block);
        }
        cells.centre(&mut block);
        block
    }
}
