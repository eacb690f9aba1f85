//! The loadings of equation (2.7) in an unbalanced panel: the regression of every control on the
//! fixed effects and the factors × periods.
//!
//! It makes one pass over the controls, and never forms their residuals. With Q an orthonormal
//! basis of each period's terms and O the products of Q with one of the units' own effects, the
//! coordinates on Q solve (I − O'O)c = Q'x.

use super::observed::Observed;
use crate::error::Result;
use crate::linalg::{add_combination, add_multiple, dot, pieces, product, Basis, Matrix, Woodbury};
use rayon::prelude::*;
use std::ops::Range;

/// Squared sines under this mark a combination of period terms that the unit effects also span.
const OVERLAP: f64 = 1e-11;
/// Controls whose coordinates stay in the cache.
const CONTROLS_AT_A_TIME: usize = 192;

pub struct LoadingsFit {
    /// For each period, controls × terms.
    pub loadings: Vec<Matrix>,
    /// The residual sum of squares, with the penalty if there is one.
    pub unexplained: f64,
}

impl LoadingsFit {
    /// Each factor's squared loadings cost its entry of `ridge`, which may be empty.
    pub fn new(observed: &Observed, factors: &Matrix, ridge: &[f64]) -> Result<Self> {
        let terms = observed.terms(factors);
        let periods = (0..observed.periods.len()).into_par_iter().map(|t| {
            observed.watch.check().map(|()| Period::new(&terms, observed.units_in(t), ridge))
        });
        let periods: Vec<Period> = periods.collect::<Result<_>>()?;
        let (overlap, controls) = (overlap(&periods, observed), observed.controls.cols());
        // The smaller of I − OO' and I − O'O is factored.
        let is_wide = overlap.rows() < overlap.cols();
        let smaller = if is_wide { overlap } else { overlap.view().t().to_matrix() };
        let system = Woodbury::new(smaller, OVERLAP, observed.watch)?;
        let mut loadings = vec![Matrix::zeros(controls, terms.cols()); periods.len()];
        let mut unexplained = observed.total;
        for some in pieces(controls, CONTROLS_AT_A_TIME) {
            observed.watch.check()?;
            let products = products(observed, &periods, some.clone());
            let coordinates = if is_wide {
                let mut columns = products.view().t().to_matrix();
                system.solve(&mut columns);
                columns.view().t().to_matrix()
            } else {
                system.factor.solved_rows(products.view())
            };
            let mut own = 0..0;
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
    pub fn plain(observed: &Observed, factors: &Matrix) -> Result<Self> {
        let mut fit = Self::new(observed, factors, &[])?;
        let roots = observed.periods.iter().map(|rows| (rows.len() as f64).sqrt());
        for path in observed.common_paths.vectors().columns() {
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
fn products(observed: &Observed, periods: &[Period], some: Range<usize>) -> Matrix {
    let parts = periods.par_iter().zip(&observed.periods).map(|(period, rows)| {
        let controls = observed.controls.view().rows(rows.clone()).cols(some.clone());
        product(controls.t(), period.basis.vectors().view().rows(0..rows.len()))
    });
    let parts: Vec<Matrix> = parts.collect();
    Matrix::from_columns(some.len(), Vec::from_iter(parts.iter().flat_map(Matrix::columns)))
}

/// O
fn overlap(periods: &[Period], observed: &Observed) -> Matrix {
    let (effects, rank) = (&observed.own.by_row, periods.iter().map(|it| it.basis.rank()).sum());
    let mut overlap = Matrix::zeros(observed.units() * effects.cols(), rank);
    let vectors = periods.iter().zip(&observed.periods).flat_map(|(period, rows)| {
        period.basis.vectors().columns().map(|vector| (vector, period.units, rows.start))
    });
    for ((vector, present, first), column) in vectors.zip(overlap.columns_mut()) {
        for (effect, out) in effects.columns().zip(column.chunks_mut(observed.units())) {
            present
                .iter()
                .zip(vector)
                .zip(&effect[first..])
                .for_each(|((&i, q), e)| out[i] = q * e);
        }
    }
    overlap
}
