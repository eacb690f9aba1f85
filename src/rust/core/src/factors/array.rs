//! An N × p matrix seen as the n × pT array Z, whose principal components are the factors.

use crate::linalg::{
    gram, leading_eigen, long_product, scale, sum_of_squares, Eigen, Matrix, View,
};
use crate::sample::Panel;
use crate::{Result, Watch};
use rayon::prelude::*;

/// Up to this size a full eigendecomposition is quicker than a Krylov search.
const DENSE: usize = 160;
/// Past this size, forming a Gram matrix costs more than one search without it.
const LARGEST_GRAM: usize = 5000;

/// Z has a row per unit, weighted by the unit's mean weight, and zeros in the gaps.
pub struct UnitArray<'a> {
    panel: &'a Panel,
    matrix: &'a Matrix,
    to_unit_weights: Vec<f64>,
}

impl<'a> UnitArray<'a> {
    pub fn new(panel: &'a Panel, matrix: &'a Matrix) -> Self {
        Self { panel, matrix, to_unit_weights: panel.to_unit_weights() }
    }

    /// Z itself, where the matrix is stored that way.
    fn whole(&self) -> Option<View<'a>> {
        let series = self.matrix.cols() * self.panel.periods();
        self.panel.regular.then(|| View::new(self.matrix.values(), self.panel.units(), series))
    }

    /// Each period's rows, with their units and their change of weight.
    fn periods(&self) -> impl Iterator<Item = (View<'a>, &[usize], &[f64])> {
        self.panel.period_rows().map(|rows| {
            let block = self.matrix.view().rows(rows.clone());
            (block, &self.panel.unit[rows.clone()], &self.to_unit_weights[rows])
        })
    }

    pub fn sum_of_squares(&self) -> f64 {
        let of_column = |x: &[f64]| match self.panel.regular {
            true => sum_of_squares(x),
            false => x.iter().zip(&self.to_unit_weights).map(|(x, s)| (x * s).powi(2)).sum(),
        };
        self.matrix.par_columns().map(of_column).collect::<Vec<f64>>().iter().sum()
    }

    /// Whether the n × n matrix ZZ' is no larger than the data.
    pub fn has_small_gram(&self) -> bool {
        self.panel.units().saturating_pow(2) <= self.matrix.values().len()
    }

    /// ZZ'
    pub fn gram(&self, watch: &Watch) -> Result<Matrix> {
        if let Some(whole) = self.whole() {
            return gram(whole, watch);
        }
        let mut sum = Matrix::zeros(self.panel.units(), self.panel.units());
        for (block, units, change) in self.periods() {
            for (b, column) in gram(block, watch)?.columns().enumerate() {
                for (a, entry) in column.iter().enumerate() {
                    sum[(units[a], units[b])] += entry * (change[a] * change[b]);
                }
            }
        }
        Ok(sum)
    }

    /// ZZ'V, without forming ZZ'.
    pub fn gram_times(&self, vectors: &Matrix, watch: &Watch) -> Result<Matrix> {
        let twice = |block: View, vectors: &Matrix| {
            long_product(block, long_product(block.t(), vectors.view(), watch)?.view(), watch)
        };
        if let Some(whole) = self.whole() {
            return twice(whole, vectors);
        }
        let mut sum = Matrix::zeros(vectors.rows(), vectors.cols());
        for (block, units, change) in self.periods() {
            let entry = |a: usize, k: usize| vectors[(units[a], k)] * change[a];
            let image = twice(block, &Matrix::from_fn(units.len(), vectors.cols(), entry))?;
            for (sum, image) in sum.columns_mut().zip(image.columns()) {
                (0..units.len()).for_each(|a| sum[units[a]] += image[a] * change[a]);
            }
        }
        Ok(sum)
    }

    /// The leading eigenpairs of ZZ', from its smaller side or from no Gram matrix at all.
    pub fn leading(&self, count: usize, watch: &Watch) -> Result<Eigen> {
        let units = self.panel.units();
        if self.has_small_gram() && units <= LARGEST_GRAM {
            return leading_of(&self.gram(watch)?, count, watch);
        }
        let Some(whole) = self.whole().filter(|whole| whole.width() <= LARGEST_GRAM) else {
            return leading_eigen(units, count, |vectors| self.gram_times(vectors, watch));
        };
        // Z'Z has the same eigenvalues, and Z maps its eigenvectors to those of ZZ'.
        let eigen = leading_of(&gram(whole.t(), watch)?, count, watch)?;
        let mut vectors = long_product(whole, eigen.vectors.view(), watch)?;
        for (vector, value) in vectors.columns_mut().zip(&eigen.values) {
            scale(if *value > 0.0 { 1.0 / value.sqrt() } else { 0.0 }, vector);
        }
        Ok(Eigen { vectors, ..eigen })
    }
}

fn leading_of(gram: &Matrix, count: usize, watch: &Watch) -> Result<Eigen> {
    if gram.rows() <= DENSE.max(4 * count) {
        return Ok(Eigen::of(gram).leading(count));
    }
    leading_eigen(gram.rows(), count, |vectors| long_product(gram.view(), vectors.view(), watch))
}
