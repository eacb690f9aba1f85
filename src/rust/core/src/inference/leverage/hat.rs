//! The hat matrix of one regression, held as its columns Y and the matrices between Y and Y'.
//!
//! Γ is the inverse of the normal equations. With weights W, CR2 also needs Λ = ΓY'MWMYΓ, the
//! variance of the coefficients on Y when the errors have equal variances. Both have a row for each
//! factor in each period, so in a long panel they are not stored, but applied through Y.

use super::{is_weighted, stores_matrices, Leverage};
use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{add_combination, add_multiple, gemm, multiply_by, pieces, scale, Matrix};
use rayon::prelude::*;
use std::ops::Range;

/// Columns of Y that are formed at a time.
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
    pub inverse: Option<&'a Matrix>,
    /// Λ
    pub variance: Option<Matrix>,
}

impl<'a> HatMatrix<'a> {
    /// That of the regression without the treatments. Each cluster's block is to be applied to about
    /// `uses` vectors.
    pub fn new(leverage: &'a Leverage<'a>, uses: usize, watch: &Watch) -> Result<Self> {
        let (sparse, dense) = (leverage.design().size(), leverage.bases.clone());
        let is_stored = stores_matrices(leverage.panel, leverage.clusters.len(), sparse, uses);
        if is_stored && leverage.inverse.get().is_none() {
            _ = leverage.inverse.set(leverage.absorber().inverse(watch)?);
        }
        let inverse = leverage.inverse.get().and_then(Option::as_ref).filter(|_| is_stored);
        Ok(Self { leverage, dense, sparse, is_weighted: false, is_stored, inverse, variance: None })
    }

    /// Adds an orthonormal basis of the treatments, and any weights if the variance `is_cr2`.
    pub fn with(mut self, treatments: &'a Matrix, is_cr2: bool, watch: &Watch) -> Result<Self> {
        self.is_weighted = is_cr2 && is_weighted(self.leverage.panel);
        let (shared, is_needed) = (&self.leverage.variance, self.is_weighted && self.is_stored);
        if is_needed && shared.get().is_none() {
            _ = shared.set(self.extend_variance(&Matrix::default(), watch)?);
        }
        self.dense.push(treatments);
        let known = shared.get().filter(|_| is_needed);
        self.variance = known.map(|it| self.extend_variance(it, watch)).transpose()?;
        Ok(self)
    }

    /// The number of columns of Y.
    pub fn size(&self) -> usize {
        self.sparse + self.dense.iter().map(|part| part.cols()).sum::<usize>()
    }

    /// The columns of C.
    pub fn dense_columns(&self) -> impl Iterator<Item = &[f64]> {
        self.dense.iter().flat_map(|part| part.columns())
    }

    /// Γ·`coordinates`
    pub fn solved(&self, coordinates: &Matrix) -> Matrix {
        let (mut solved, sparse) = (coordinates.clone(), self.sparse);
        if let Some(inverse) = self.inverse {
            solved.columns_mut().for_each(|column| column[..sparse].fill(0.0));
            add_product(inverse, coordinates, &mut solved);
        } else if !self.is_stored {
            let mut top = Matrix::from_columns(sparse, solved.columns().map(|x| &x[..sparse]));
            self.leverage.absorber().solve(&mut top);
            solved
                .columns_mut()
                .zip(top.columns())
                .for_each(|(x, top)| x[..sparse].copy_from_slice(top));
        }
        solved
    }

    /// Λu − Γv, given also Γu as `solved`.
    pub fn weighted_terms(&self, u: &Matrix, solved: &Matrix, mut v: Matrix) -> Matrix {
        scale(-1.0, v.values_mut());
        if let Some(variance) = &self.variance {
            let mut terms = self.solved(&v);
            add_product(variance, u, &mut terms);
            return terms;
        }
        let outs = v.values_mut().chunks_mut(PIECE * u.rows());
        for (piece, out) in pieces(u.cols(), PIECE).zip(outs) {
            let mut negated = Matrix::zeros(self.leverage.panel.rows(), piece.len());
            let coefficients = solved.select(piece);
            self.leverage.design().subtract(&coefficients, negated.values_mut(), true);
            for (x, along) in negated.columns_mut().zip(coefficients.columns()) {
                add_combination(
                    self.dense_columns().zip(along[self.sparse..].iter().map(|c| -c)),
                    x,
                );
            }
            add_multiple(-1.0, self.weighted_products(negated, u.rows()).values(), out);
        }
        self.solved(&v)
    }

    /// Λ, given its leading block.
    fn extend_variance(&self, known: &Matrix, watch: &Watch) -> Result<Matrix> {
        let (size, first) = (self.size(), known.cols());
        let mut variance = Matrix::zeros(size, size);
        let (old, new) = variance.values_mut().split_at_mut(first * size);
        for (column, known) in old.chunks_exact_mut(size.max(1)).zip(known.columns()) {
            column[..first].copy_from_slice(known);
        }
        let all: Vec<_> = pieces(size - first, PIECE).collect();
        new.par_chunks_mut(PIECE * size.max(1)).zip(all).try_for_each(|(out, piece)| {
            out.copy_from_slice(
                self.variance_columns(first + piece.start..first + piece.end).values(),
            );
            watch.check()
        })?;
        for j in first..size {
            (0..j).for_each(|i| variance[(j, i)] = variance[(i, j)]);
        }
        Ok(variance)
    }

    /// Some columns of Λ, from the top down to the diagonal.
    fn variance_columns(&self, piece: Range<usize>) -> Matrix {
        let along = |i: usize, k: usize| match (piece.start + k, self.inverse) {
            (j, Some(inverse)) if j < self.sparse => -inverse[(i, j)],
            (j, _) => -f64::from(i == j),
        };
        let mut columns = Matrix::zeros(self.leverage.panel.rows(), piece.len());
        if piece.start < self.sparse {
            let coordinates = Matrix::from_fn(self.sparse, piece.len(), along);
            self.leverage.design().subtract(&coordinates, columns.values_mut(), true);
        }
        let absorbed = self.sparse.saturating_sub(piece.start);
        let dense = self.dense_columns().skip(piece.start.saturating_sub(self.sparse));
        columns.columns_mut().skip(absorbed).zip(dense).for_each(|(x, own)| x.copy_from_slice(own));
        self.solved(&self.weighted_products(columns, piece.end))
    }

    /// Y'MW·`columns`. The rows for C are filled in only up to row `end`.
    fn weighted_products(&self, mut columns: Matrix, end: usize) -> Matrix {
        columns.columns_mut().for_each(|x| multiply_by(&self.leverage.weights, x));
        let absorbed = self.leverage.design().sweep_and_measure(columns.values_mut());
        let mut products = Matrix::zeros(self.size(), columns.cols());
        for (out, absorbed) in products.columns_mut().zip(absorbed.columns()) {
            out[..self.sparse].copy_from_slice(absorbed);
        }
        let mut top = self.sparse;
        for part in &self.dense {
            let needed = part.view().cols(0..part.cols().min(end.saturating_sub(top)));
            gemm(1.0, needed.t(), columns.view(), &mut products.values_mut()[top..], self.size());
            top += part.cols();
        }
        products
    }
}

/// Adds `square` times the first rows of `x` to the first rows of `out`.
fn add_product(square: &Matrix, x: &Matrix, out: &mut Matrix) {
    let (size, stride) = (square.rows(), out.rows());
    if x.cols() == 1 {
        let terms = square.columns().zip(x.values().iter().copied());
        add_combination(terms, &mut out.values_mut()[..size]);
    } else {
        gemm(1.0, square.view(), x.view().rows(0..size), out.values_mut(), stride);
    }
}
