//! The regression of all the controls at once on the fixed effects and the factors × periods.
//!
//! It makes one pass over the controls, and never forms their residuals. With Q an orthonormal
//! basis of each period's terms and O the products of Q with one of the units' own effects, the
//! coordinates on Q solve (I − O'O)c = Q'x.

use super::observed::Observed;
use crate::error::Result;
use crate::linalg::{
    add_combination, add_multiple, dot, gemm, gram, multiply_add, pieces, product, Basis, Cholesky,
    Matrix, View,
};
use rayon::prelude::*;
use std::ops::Range;

/// Squared sines under this mark a combination of period terms that the unit effects also span.
const OVERLAP: f64 = 1e-11;
/// Rows of O that are held at once when the units are many.
const UNITS_AT_A_TIME: usize = 2048;
/// Controls whose coordinates stay in the cache.
const CONTROLS_AT_A_TIME: usize = 192;

pub struct Regression {
    /// For each period, controls × terms.
    pub loadings: Vec<Matrix>,
    /// The residual sum of squares, with the penalty if there is one.
    pub unexplained: f64,
}

impl Regression {
    /// Each factor's squared loadings cost its entry of `ridge`, which may be empty.
    pub fn new(cells: &Observed, factors: &Matrix, ridge: &[f64]) -> Result<Self> {
        let terms = cells.terms(factors);
        let periods = (0..cells.periods.len())
            .into_par_iter()
            .map(|t| cells.watch.check().map(|()| Period::new(&terms, cells.units_in(t), ridge)));
        let periods: Vec<Period> = periods.collect::<Result<_>>()?;
        let (system, controls) = (System::new(&periods, cells)?, cells.controls.cols());
        let mut loadings = vec![Matrix::zeros(controls, terms.cols()); periods.len()];
        let mut unexplained = cells.total;
        for some in pieces(controls, CONTROLS_AT_A_TIME) {
            cells.watch.check()?;
            let products = products(cells, &periods, some.clone());
            let (coordinates, mut own) = (system.solved(&products), 0..0);
            unexplained -= dot(products.values(), coordinates.values());
            for (period, loadings) in periods.iter().zip(&mut loadings) {
                own = own.end..own.end + period.basis.rank();
                for (k, out) in loadings.columns_mut().enumerate() {
                    let weights = period.loadings.columns().map(|loadings| loadings[k]);
                    let columns = own.clone().map(|a| coordinates.col(a));
                    add_combination(columns.zip(weights), &mut out[some.clone()]);
                }
            }
        }
        Ok(Self { loadings, unexplained })
    }

    /// Plain least squares, with loadings that are clear of what the units' own effects span.
    pub fn plain(cells: &Observed, factors: &Matrix) -> Result<Self> {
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
    /// The loadings that each basis vector stands for.
    loadings: Matrix,
}

impl<'a> Period<'a> {
    fn new(terms: &Matrix, units: &'a [usize], ridge: &[f64]) -> Self {
        let free = terms.cols() - ridge.len();
        let entry = |row: usize, k: usize| match units.get(row) {
            Some(&i) => terms[(i, k)],
            None if row - units.len() + free == k => ridge[k - free].sqrt(),
            None => 0.0,
        };
        let basis = Basis::of(Matrix::from_fn(units.len() + ridge.len(), terms.cols(), entry));
        Self { units, loadings: basis.inverse_triangle(), basis }
    }
}

/// X'Q, for `some` of the controls.
fn products(cells: &Observed, periods: &[Period], some: Range<usize>) -> Matrix {
    let parts = periods.par_iter().zip(&cells.periods).map(|(period, rows)| {
        let (rank, mut part) =
            (period.basis.rank(), Matrix::zeros(some.len(), period.basis.rank()));
        let first = cells.cleared_terms().min(rank);
        let controls = cells.controls.view().rows(rows.clone()).cols(some.clone());
        let vectors = period.basis.vectors().view().rows(0..rows.len()).cols(first..rank);
        gemm(1.0, controls.t(), vectors, &mut part.values_mut()[first * some.len()..], some.len());
        part
    });
    let parts: Vec<Matrix> = parts.collect();
    Matrix::from_columns(some.len(), Vec::from_iter(parts.iter().flat_map(Matrix::columns)))
}

/// (I − O'O)⁻¹, which is I + O'(I − OO')⁻¹O: the smaller system is solved.
struct System {
    /// O, if the system is I − OO'.
    overlap: Option<Matrix>,
    factor: Cholesky,
    /// If there are enough controls to repay it.
    inverse: Option<Matrix>,
}

impl System {
    fn new(periods: &[Period], cells: &Observed) -> Result<Self> {
        let (units, rank) = (cells.units(), periods.iter().map(|it| it.basis.rank()).sum());
        let size = (units * cells.own.by_row.cols()).min(rank);
        let whole = (size < rank).then(|| overlap(periods, cells, 0..units));
        let mut system = Matrix::identity(size);
        let mut subtract = |rows: View| {
            gram(rows, cells.watch).map(|it| add_multiple(-1.0, it.values(), system.values_mut()))
        };
        match &whole {
            Some(whole) => subtract(whole.view())?,
            None => pieces(units, UNITS_AT_A_TIME)
                .try_for_each(|units| subtract(overlap(periods, cells, units).view().t()))?,
        }
        let factor = Cholesky::in_place(system, OVERLAP, cells.watch)?;
        let inverse = (cells.controls.cols() > size)
            .then(|| factor.solved_rows(Matrix::identity(size).view()));
        Ok(Self { overlap: whole, factor, inverse })
    }

    /// The coordinates, for each row of `products`.
    fn solved(&self, products: &Matrix) -> Matrix {
        let divided = |rows: &Matrix| match &self.inverse {
            Some(inverse) => product(rows.view(), inverse.view()),
            None => self.factor.solved_rows(rows.view()),
        };
        let Some(overlap) = &self.overlap else { return divided(products) };
        let effects = divided(&product(products.view(), overlap.view().t()));
        let mut coordinates = products.clone();
        multiply_add(1.0, effects.view(), overlap.view(), &mut coordinates);
        coordinates
    }
}

/// The rows of O that belong to some units.
fn overlap(periods: &[Period], cells: &Observed, units: Range<usize>) -> Matrix {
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
