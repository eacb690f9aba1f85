//! An owned matrix whose columns are slices and whose allocation can fail without aborting.

use super::View;
use crate::job::memory;
use rayon::prelude::*;
use std::ops::{Index, IndexMut};

/// A dense matrix, stored column by column.
#[derive(Debug, Default, PartialEq)]
pub struct Matrix {
    rows: usize,
    cols: usize,
    values: Vec<f64>,
}

impl Matrix {
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self { rows, cols, values: memory::zeros(rows.saturating_mul(cols)) }
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |i, j| f64::from(i == j))
    }

    /// No columns yet, and room for `capacity` of them.
    pub fn with_capacity(rows: usize, capacity: usize) -> Self {
        let mut matrix = Self { rows, cols: 0, values: Vec::new() };
        matrix.reserve(capacity);
        matrix
    }

    pub fn from_slice(rows: usize, cols: usize, values: &[f64]) -> Self {
        assert_eq!(values.len(), rows * cols);
        let mut matrix = Self::with_capacity(rows, cols);
        matrix.values.extend_from_slice(values);
        Self { cols, ..matrix }
    }

    pub fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let mut matrix = Self::with_capacity(rows, cols);
        (0..cols).for_each(|j| matrix.values.extend((0..rows).map(|i| entry(i, j))));
        Self { cols, ..matrix }
    }

    pub fn from_columns<C: AsRef<[f64]>>(rows: usize, all: impl IntoIterator<Item = C>) -> Self {
        let all = all.into_iter();
        let mut matrix = Self::with_capacity(rows, all.size_hint().0);
        all.for_each(|column| matrix.push(column.as_ref()));
        matrix
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn cols(&self) -> usize {
        self.cols
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn into_values(self) -> Vec<f64> {
        self.values
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    pub fn col(&self, j: usize) -> &[f64] {
        &self.values[j * self.rows..(j + 1) * self.rows]
    }

    pub fn col_mut(&mut self, j: usize) -> &mut [f64] {
        &mut self.values[j * self.rows..(j + 1) * self.rows]
    }

    pub fn columns(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        (0..self.cols).map(|j| self.col(j))
    }

    pub(crate) fn columns_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        self.values.chunks_exact_mut(self.rows.max(1))
    }

    pub(crate) fn par_columns(&self) -> impl IndexedParallelIterator<Item = &[f64]> {
        self.values.par_chunks_exact(self.rows.max(1))
    }

    pub(crate) fn par_columns_mut(&mut self) -> impl IndexedParallelIterator<Item = &mut [f64]> {
        self.values.par_chunks_exact_mut(self.rows.max(1))
    }

    /// Makes room for exactly `more` columns.
    pub(crate) fn reserve(&mut self, more: usize) {
        memory::reserve(&mut self.values, self.rows.saturating_mul(more));
    }

    /// Appends a column.
    pub fn push(&mut self, column: &[f64]) {
        assert_eq!(column.len(), self.rows);
        if self.values.capacity() - self.values.len() < self.rows {
            self.reserve(1 + self.cols / 2);
        }
        self.values.extend_from_slice(column);
        self.cols += 1;
    }

    /// A copy of the given columns.
    pub fn select(&self, columns: impl IntoIterator<Item = usize>) -> Self {
        Self::from_columns(self.rows, columns.into_iter().map(|j| self.col(j)))
    }

    /// Keeps only the given columns, which must be in increasing order, without allocating.
    pub(crate) fn retain(&mut self, columns: &[usize]) {
        for (to, &from) in columns.iter().enumerate().filter(|(to, from)| to != *from) {
            self.values.copy_within(from * self.rows..(from + 1) * self.rows, to * self.rows);
        }
        self.cols = columns.len();
        self.values.truncate(self.rows * self.cols);
    }

    /// The same values, in columns of this many `rows`.
    pub(crate) fn reshaped(self, rows: usize) -> Self {
        Self { rows, cols: self.values.len() / rows.max(1), ..self }
    }

    /// Makes a square matrix symmetric, from its lower triangle.
    pub(crate) fn mirror_lower(&mut self) {
        for j in 0..self.cols {
            (0..j).for_each(|i| self[(i, j)] = self[(j, i)]);
        }
    }

    pub(crate) fn view(&self) -> View<'_> {
        View::new(&self.values, self.rows, self.cols)
    }
}

impl Clone for Matrix {
    fn clone(&self) -> Self {
        Self::from_slice(self.rows, self.cols, &self.values)
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        debug_assert!(i < self.rows);
        &self.values[j * self.rows + i]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        debug_assert!(i < self.rows);
        &mut self.values[j * self.rows + i]
    }
}
