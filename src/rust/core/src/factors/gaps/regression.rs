//! The regression of all the controls at once on the fixed effects and the factors × periods.
//!
//! It makes one pass over the controls, and never forms their residuals. With Q an orthonormal
//! basis of each period's terms and O the products of Q with one of the units' own effects, the
//! coordinates on Q solve (I − O'O)c = Q'x.

use super::cells::Cells;
use super::sweep::by_control;
use crate::error::Result;
use crate::linalg::{
    add_combination, add_multiple, dot, gram, long_product, multiply_add, pieces, product, scale,
    Basis, Cholesky, Matrix,
};
use rayon::prelude::*;
use std::ops::Range;

/// Squared sines under this mark a combination of period terms that the unit effects also span.
const OVERLAP: f64 = 1e-11;
/// Rows of O that are held at once when the units are many.
const UNITS_AT_A_TIME: usize = 2048;

pub struct Regression {
    /// For each period, controls × terms.
    pub loadings: Vec<Matrix>,
    /// The residual sum of squares, with the penalty if there is one.
    pub unexplained: f64,
}

impl Regression {
    /// Each factor's squared loadings cost its entry of `ridge`, which may be empty.
    pub fn new(cells: &Cells, factors: &Matrix, ridge: &[f64]) -> Result<Self> {
        let terms = cells.terms(factors);
        let periods = (0..cells.periods.len())
            .into_par_iter()
            .map(|t| cells.watch.check().map(|()| Period::new(&terms, cells.units_in(t), ridge)));
        let periods: Vec<Period> = periods.collect::<Result<_>>()?;
        let bases: Vec<&Matrix> = periods.iter().map(|period| period.basis.vectors()).collect();
        let rank = bases.iter().map(|basis| basis.cols()).sum();
        let mut products = Matrix::with_capacity(cells.controls.cols(), rank);
        by_control(cells, &bases)?
            .iter()
            .flat_map(Matrix::columns)
            .for_each(|it| products.push(it));
        let coordinates = beside_own_effects(&products, &periods, cells)?;
        let mut first = 0;
        let loadings = periods.iter().map(|period| {
            first += period.basis.rank();
            let own = coordinates.view().cols(first - period.basis.rank()..first);
            product(own, period.to_loadings(terms.cols()).view().t())
        });
        let unexplained = cells.total - dot(products.values(), coordinates.values());
        Ok(Self { loadings: loadings.collect(), unexplained })
    }

    /// Plain least squares, with loadings that are clear of what the units' own effects span.
    pub fn plain(cells: &Cells, factors: &Matrix) -> Result<Self> {
        let mut fit = Self::new(cells, factors, &[])?;
        let roots = cells.periods.iter().map(|rows| (rows.len() as f64).sqrt());
        for path in cells.common_paths.vectors().columns() {
            let mut part = vec![0.0; fit.loadings[0].values().len()];
            let weights = path.iter().zip(roots.clone()).map(|(entry, root)| entry * root);
            add_combination(fit.loadings.iter().map(Matrix::values).zip(weights), &mut part);
            for ((loadings, entry), root) in fit.loadings.iter_mut().zip(path).zip(roots.clone()) {
                add_multiple(-entry / root, &part, loadings.values_mut());
            }
        }
        Ok(fit)
    }
}

/// One period's terms, over its units and then a row for each penalty.
struct Period<'a> {
    units: &'a [usize],
    basis: Basis,
}

impl<'a> Period<'a> {
    fn new(terms: &Matrix, units: &'a [usize], ridge: &[f64]) -> Self {
        let free = terms.cols() - ridge.len();
        let entry = |row: usize, k: usize| match units.get(row) {
            Some(&i) => terms[(i, k)],
            None if row - units.len() + free == k => ridge[k - free].sqrt(),
            None => 0.0,
        };
        Self {
            units,
            basis: Basis::of(Matrix::from_fn(units.len() + ridge.len(), terms.cols(), entry)),
        }
    }

    /// The loadings that each basis vector stands for.
    fn to_loadings(&self, terms: usize) -> Matrix {
        let mut loadings = Matrix::zeros(terms, self.basis.rank());
        for (k, loadings) in loadings.columns_mut().enumerate() {
            let mut axis = vec![0.0; self.basis.rank()];
            axis[k] = 1.0;
            self.basis.solve(&mut axis, loadings);
        }
        loadings
    }
}

/// The products times (I − O'O)⁻¹, which is I + O'(I − OO')⁻¹O: the smaller system is solved.
fn beside_own_effects(products: &Matrix, periods: &[Period], cells: &Cells) -> Result<Matrix> {
    let (units, rank) = (cells.units(), products.cols());
    if units * cells.own.by_row.cols() < rank {
        let overlap = overlap(periods, cells, 0..units);
        let by_unit = long_product(products.view(), overlap.view().t(), cells.watch)?;
        let effects = solved(&by_unit, gram(overlap.view(), cells.watch)?);
        let mut coordinates = products.clone();
        multiply_add(1.0, effects.view(), overlap.view(), &mut coordinates);
        return Ok(coordinates);
    }
    let mut squares = Matrix::zeros(rank, rank);
    for units in pieces(units, UNITS_AT_A_TIME) {
        let part = gram(overlap(periods, cells, units).view().t(), cells.watch)?;
        add_multiple(1.0, part.values(), squares.values_mut());
    }
    Ok(solved(products, squares))
}

/// The rows of O that belong to some units.
fn overlap(periods: &[Period], cells: &Cells, units: Range<usize>) -> Matrix {
    let (effects, rank) = (&cells.own.by_row, periods.iter().map(|it| it.basis.rank()).sum());
    let mut overlap = Matrix::zeros(units.len() * effects.cols(), rank);
    let vectors = periods.iter().zip(&cells.periods).flat_map(|(period, rows)| {
        period.basis.vectors().columns().map(|vector| (vector, period.units, rows.start))
    });
    for ((vector, present, first), column) in vectors.zip(overlap.columns_mut()) {
        let reach = |end: usize| present.partition_point(|&i| i < end);
        for (effect, out) in effects.columns().zip(column.chunks_mut(units.len())) {
            for row in reach(units.start)..reach(units.end) {
                out[present[row] - units.start] = vector[row] * effect[first + row];
            }
        }
    }
    overlap
}

/// `rows` times (I − `squares`)⁻¹.
fn solved(rows: &Matrix, mut squares: Matrix) -> Matrix {
    let size = squares.rows();
    if size == 0 {
        return rows.clone();
    }
    scale(-1.0, squares.values_mut());
    (0..size).for_each(|k| squares[(k, k)] += 1.0);
    let factor = Cholesky::new(&squares, OVERLAP);
    if rows.rows() > size {
        let inverse = factor.solved(&Matrix::from_fn(size, size, |i, j| f64::from(i == j)));
        return product(rows.view(), inverse.view());
    }
    let transposed = |it: &Matrix| Matrix::from_fn(it.cols(), it.rows(), |i, j| it[(j, i)]);
    transposed(&factor.solved(&transposed(rows)))
}
