//! An N × p matrix seen as the n × pT array Z, whose principal components are the factors
//! (section 5.1 of the paper).

use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{
    add_combination, add_multiple, dots, gram, long_product, pieces, sum_of_squares, Matrix, View,
};
use crate::sample::Panel;
use rayon::prelude::*;
use std::ops::Range;

/// Rows of Z that are copied at once, where the panel is unbalanced.
const UNITS_AT_A_TIME: usize = 1024;

/// Z has a row per unit, weighted by the unit's mean weight, and zeros where a row is missing.
pub struct UnitArray<'a> {
    panel: &'a Panel,
    matrix: &'a Matrix,
    to_unit_weights: Vec<f64>,
}

impl<'a> UnitArray<'a> {
    pub fn new(panel: &'a Panel, matrix: &'a Matrix) -> Self {
        Self { panel, matrix, to_unit_weights: panel.to_unit_weights() }
    }

    /// n and pT.
    pub fn sides(&self) -> (usize, usize) {
        (self.panel.units(), self.matrix.cols() * self.panel.periods())
    }

    /// How many entries are observed.
    pub fn entries(&self) -> usize {
        self.matrix.values().len()
    }

    /// Z itself, where the matrix is stored that way.
    pub fn whole(&self) -> Option<View<'a>> {
        let (units, series) = self.sides();
        self.panel.regular.then(|| View::new(self.matrix.values(), units, series))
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
        self.panel.units().saturating_pow(2) <= self.entries()
    }

    /// ZZ'
    pub fn gram(&self, watch: &Watch) -> Result<Matrix> {
        if let Some(whole) = self.whole() {
            return gram(whole, watch);
        }
        let mut sum = Matrix::zeros(self.panel.units(), self.panel.units());
        for rows in self.panel.period_rows() {
            let (units, change) =
                (&self.panel.unit[rows.clone()], &self.to_unit_weights[rows.clone()]);
            for (b, column) in gram(self.matrix.view().rows(rows), watch)?.columns().enumerate() {
                for (a, entry) in column.iter().enumerate() {
                    sum[(units[a], units[b])] += entry * (change[a] * change[b]);
                }
            }
        }
        Ok(sum)
    }

    /// ZZ'x, without forming ZZ'.
    pub fn gram_times(&self, x: &[f64]) -> Vec<f64> {
        let by_row = self.panel.unit.iter().zip(&self.to_unit_weights);
        let spread: Vec<f64> = by_row.clone().map(|(&i, change)| x[i] * change).collect();
        let mut image = vec![0.0; spread.len()];
        for rows in self.panel.period_rows() {
            let columns = self.matrix.columns().map(|column| &column[rows.clone()]);
            let weights = dots(columns.clone(), &spread[rows.clone()]);
            add_combination(columns.zip(weights), &mut image[rows.clone()]);
        }
        let mut sum = vec![0.0; x.len()];
        by_row.zip(image).for_each(|((&i, change), image)| sum[i] += image * change);
        sum
    }

    /// Z'Z
    pub fn series_gram(&self, watch: &Watch) -> Result<Matrix> {
        if let Some(whole) = self.whole() {
            return gram(whole.t(), watch);
        }
        let (units, series) = self.sides();
        let mut sum = Matrix::zeros(series, series);
        for units in pieces(units, UNITS_AT_A_TIME) {
            let part = gram(self.rows_of(units).view().t(), watch)?;
            add_multiple(1.0, part.values(), sum.values_mut());
        }
        Ok(sum)
    }

    /// ZV
    pub fn times(&self, vectors: &Matrix, watch: &Watch) -> Result<Matrix> {
        if let Some(whole) = self.whole() {
            return long_product(whole, vectors.view(), watch);
        }
        let mut image = Matrix::zeros(self.panel.units(), vectors.cols());
        for units in pieces(image.rows(), UNITS_AT_A_TIME) {
            let part = long_product(self.rows_of(units.clone()).view(), vectors.view(), watch)?;
            for (image, part) in image.columns_mut().zip(part.columns()) {
                image[units.clone()].copy_from_slice(part);
            }
        }
        Ok(image)
    }

    /// A copy of some rows of Z.
    pub fn rows_of(&self, units: Range<usize>) -> Matrix {
        let (unit, periods) = (&self.panel.unit, self.panel.periods());
        let mut block = Matrix::zeros(units.len(), self.sides().1);
        for (t, rows) in self.panel.period_rows().enumerate() {
            let reach = |end: usize| rows.start + unit[rows.clone()].partition_point(|&i| i < end);
            let rows = reach(units.start)..reach(units.end);
            for (j, x) in self.matrix.columns().enumerate() {
                let series = block.col_mut(j * periods + t);
                for row in rows.clone() {
                    series[unit[row] - units.start] = x[row] * self.to_unit_weights[row];
                }
            }
        }
        block
    }
}
