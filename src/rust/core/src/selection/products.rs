//! The columns of the controls' Gram matrix, as forward selection asks for them.

use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{dots, gram, pieces, Matrix};
use rayon::prelude::*;

/// A whole Gram matrix of p columns costs as much as p over this many steps without it.
const GRAM_SPEED: usize = 8;
/// A Gram matrix of up to this many columns is small, even where it is larger than the data.
const SMALL_GRAM: usize = 1000;
/// The most columns that one pass over the controls makes.
const BATCH: usize = 16;
const COLUMNS_PER_TASK: usize = 64;

pub struct Products<'a> {
    matrix: &'a Matrix,
    controls: usize,
    /// The controls whose columns are at hand, in increasing order, and those columns.
    known: Vec<usize>,
    columns: Matrix,
    watch: &'a Watch,
}

impl<'a> Products<'a> {
    /// For the first `controls` columns of `matrix`, of which some `steps` will be asked for.
    pub fn new(
        matrix: &'a Matrix,
        controls: usize,
        steps: usize,
        watch: &'a Watch,
    ) -> Result<Self> {
        let pays = controls <= matrix.rows().max(SMALL_GRAM) && controls <= GRAM_SPEED * steps;
        let count = if pays { controls } else { 0 };
        let columns = gram(matrix.view().cols(0..count).t(), watch)?;
        Ok(Self { matrix, controls, known: (0..count).collect(), columns, watch })
    }

    /// The column of control `j`. A pass waits on memory, so it also makes those `likely` next.
    pub fn of(&mut self, j: usize, likely: impl FnOnce() -> Vec<usize>) -> Result<Vec<f64>> {
        self.watch.check()?;
        if self.known.binary_search(&j).is_err() {
            self.known = [j].into_iter().chain(likely()).take(BATCH).collect();
            self.known.sort_unstable();
            self.columns = self.with(&self.matrix.select(self.known.iter().copied()))?;
        }
        Ok(self.columns.col(self.known.partition_point(|&known| known < j)).to_vec())
    }

    /// Controls × the columns of `others`.
    pub fn with(&self, others: &Matrix) -> Result<Matrix> {
        let tasks: Vec<_> = pieces(self.controls, COLUMNS_PER_TASK).collect();
        let parts = tasks.into_par_iter().map(|task| {
            self.watch.check()?;
            Ok(task.flat_map(|j| dots(others.columns(), self.matrix.col(j))).collect())
        });
        let rows = parts.collect::<Result<Vec<Vec<f64>>>>()?.concat();
        Ok(Matrix::from_fn(self.controls, others.cols(), |j, k| rows[j * others.cols() + k]))
    }
}
