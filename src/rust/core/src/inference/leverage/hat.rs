//! The hat matrix of one regression, held as its columns Y and the matrices between Y and Y'.
//!
//! Γ is the inverse of the normal equations. With weights W, CR2 also needs Λ = ΓY'MWMYΓ, the
//! variance of the coefficients on Y when the errors have equal variances. Both have a row for each
//! factor in each period, so in a long panel they are not stored, but applied through Y.

use super::{is_weighted, stores_matrices, Leverage};
use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{
    add_combination, add_multiple, gemm, multiply_add, multiply_by, product, scale, Matrix,
};
use rayon::prelude::*;

/// Columns that are taken through Y at a time.
pub const PIECE: usize = 32;

pub struct HatMatrix<'a> {
    pub leverage: &'a Leverage<'a>,
    /// C, in parts.
    pub dense: Vec<&'a Matrix>,
    /// The number of columns of Z.
    pub sparse: usize,
    /// Whether the weights play a part, as they do only in CR2.
    pub is_weighted: bool,
    /// Whether the next two are stored where they are needed.
    pub is_stored: bool,
    /// (Z'MZ)⁺, unless that is the identity.
    pub inverse: Option<Matrix>,
    /// Λ
    pub variance: Option<Matrix>,
}

impl<'a> HatMatrix<'a> {
    /// That of the regression with any orthonormal basis of the `treatments`. Each cluster's block is
    /// to be applied to about `uses` vectors.
    pub fn new(
        leverage: &'a Leverage<'a>,
        treatments: Option<&'a Matrix>,
        is_cr2: bool,
        uses: usize,
        watch: &Watch,
    ) -> Result<Self> {
        let (absorber, sparse) = (leverage.absorber(), leverage.design().size());
        let dense = leverage.bases.iter().copied().chain(treatments).collect();
        let is_weighted = is_cr2 && is_weighted(leverage.panel);
        let is_stored = stores_matrices(leverage.panel, leverage.clusters.len(), sparse, uses);
        let (inverse, variance) = (None, None);
        let mut hat = Self { leverage, dense, sparse, is_weighted, is_stored, inverse, variance };
        if is_stored && !absorber.commutes() {
            hat.inverse = Some(apply(|x| hat.solved(x), Matrix::identity(sparse), watch)?);
        }
        if is_stored && is_weighted {
            let gamma = Matrix::from_fn(hat.size(), hat.size(), |i, j| match &hat.inverse {
                Some(inverse) if i.max(j) < sparse => inverse[(i, j)],
                _ => f64::from(i == j),
            });
            hat.variance = Some(apply(|x| hat.solved(&hat.weighted_gram_times(x)), gamma, watch)?);
        }
        Ok(hat)
    }

    /// The number of columns of Y.
    pub fn size(&self) -> usize {
        self.sparse + self.dense_columns().count()
    }

    /// The columns of C.
    pub fn dense_columns(&self) -> impl Iterator<Item = &[f64]> {
        self.dense.iter().flat_map(|part| part.columns())
    }

    /// Γx
    pub fn solved(&self, x: &Matrix) -> Matrix {
        let mut top = x.view().rows(0..self.sparse).to_matrix();
        match &self.inverse {
            Some(inverse) => top = product(inverse.view(), top.view()),
            None => self.leverage.absorber().solve(&mut top),
        }
        let stacked = |k: usize| [top.col(k), &x.col(k)[self.sparse..]].concat();
        Matrix::from_columns(x.rows(), (0..x.cols()).map(stacked))
    }

    /// Λu − Γv, given also Γu as `solved`.
    pub fn weighted_terms(&self, u: &Matrix, solved: &Matrix, mut v: Matrix) -> Matrix {
        scale(-1.0, v.values_mut());
        let Some(variance) = &self.variance else {
            add_multiple(1.0, self.weighted_gram_times(solved).values(), v.values_mut());
            return self.solved(&v);
        };
        let mut terms = self.solved(&v);
        multiply_add(1.0, variance.view(), u.view(), &mut terms);
        terms
    }

    /// Y'MWMY·x
    fn weighted_gram_times(&self, x: &Matrix) -> Matrix {
        let (design, size) = (self.leverage.design(), x.rows());
        let mut products = Matrix::zeros(size, x.cols());
        let outs = products.values_mut().chunks_mut(PIECE * size);
        for (out, piece) in outs.zip(x.values().chunks(PIECE * size)) {
            let mut negated = Matrix::from_slice(size, piece.len() / size, piece);
            scale(-1.0, negated.values_mut());
            let mut fitted = Matrix::zeros(design.rows(), negated.cols());
            design.subtract(&negated, fitted.values_mut(), true);
            for (column, x) in fitted.columns_mut().zip(piece.chunks(size)) {
                add_combination(self.dense_columns().zip(x[self.sparse..].iter().copied()), column);
                multiply_by(&self.leverage.weights, column);
            }
            let absorbed = design.sweep_and_measure(fitted.values_mut());
            let each = out.chunks_mut(size).zip(absorbed.columns());
            each.for_each(|(out, absorbed)| out[..self.sparse].copy_from_slice(absorbed));
            let mut top = self.sparse;
            for part in &self.dense {
                gemm(1.0, part.view().t(), fitted.view(), &mut out[top..], size);
                top += part.cols();
            }
        }
        products
    }
}

/// Replaces the columns of `x` by their images under a linear `map`.
fn apply(map: impl Fn(&Matrix) -> Matrix + Sync, mut x: Matrix, watch: &Watch) -> Result<Matrix> {
    let size = x.rows();
    x.values_mut().par_chunks_mut(PIECE * size.max(1)).try_for_each(|piece| {
        piece.copy_from_slice(map(&Matrix::from_slice(size, piece.len() / size, piece)).values());
        watch.check()
    })?;
    Ok(x)
}
