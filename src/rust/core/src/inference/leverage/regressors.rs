//! The columns Y of one regression, and the two small matrices that stand between Y and Y'.

use super::Leverage;
use crate::error::Result;
use crate::job::Watch;
use crate::linalg::{add_combination, gemm, pieces, set_products, Matrix};
use rayon::prelude::*;
use std::ops::Range;

/// Columns of Y that are formed at a time.
const PIECE: usize = 32;

pub struct Regressors<'a> {
    pub leverage: &'a Leverage<'a>,
    /// C, in parts.
    pub dense: Vec<&'a Matrix>,
    /// The number of columns of Z.
    pub sparse: usize,
    /// Λ = ΓY'MWMYΓ, so that PWP has MYΛY'M where P has MYΓY'M; `None` if weights play no part.
    pub spread: Option<Matrix>,
}

impl<'a> Regressors<'a> {
    /// Without treatments, and blind to the weights.
    pub fn new(leverage: &'a Leverage<'a>) -> Self {
        let sparse = leverage.design().size();
        Self { leverage, dense: leverage.bases.clone(), sparse, spread: None }
    }

    /// With an orthonormal basis of the treatments, and with Λ if there are weights and it `is_cr2`.
    pub fn with(
        leverage: &'a Leverage<'a>,
        treatments: &'a Matrix,
        is_cr2: bool,
        watch: &Watch,
    ) -> Result<Self> {
        let mut regressors = Self::new(leverage);
        let mut known = None;
        if is_cr2 && super::is_weighted(leverage.panel) {
            if leverage.spread.get().is_none() {
                let spread = regressors.extend_spread(&Matrix::default(), watch)?;
                leverage.spread.get_or_init(|| spread);
            }
            known = leverage.spread.get();
        }
        regressors.dense.push(treatments);
        regressors.spread = known.map(|it| regressors.extend_spread(it, watch)).transpose()?;
        Ok(regressors)
    }

    pub fn size(&self) -> usize {
        self.sparse + self.dense.iter().map(|part| part.cols()).sum::<usize>()
    }

    /// The columns of C.
    pub fn dense_columns(&self) -> impl Iterator<Item = &[f64]> {
        self.dense.iter().flat_map(|part| part.columns())
    }

    /// Γ·`coordinates`
    pub fn solved(&self, coordinates: &Matrix) -> Matrix {
        let mut solved = coordinates.clone();
        let Some(inverse) = &self.leverage.inverse else { return solved };
        solved.columns_mut().for_each(|column| column[..self.sparse].fill(0.0));
        add_product(inverse, coordinates, &mut solved);
        solved
    }

    /// Λ, given its leading block.
    fn extend_spread(&self, known: &Matrix, watch: &Watch) -> Result<Matrix> {
        let (size, first) = (self.size(), known.cols());
        let mut spread = Matrix::zeros(size, size);
        let (old, new) = spread.values_mut().split_at_mut(first * size);
        for (column, known) in old.chunks_exact_mut(size.max(1)).zip(known.columns()) {
            column[..first].copy_from_slice(known);
        }
        let all: Vec<_> = pieces(size - first, PIECE).collect();
        new.par_chunks_mut(PIECE * size.max(1)).zip(all).try_for_each(|(out, piece)| {
            out.copy_from_slice(self.upper_spread(first + piece.start..first + piece.end).values());
            watch.check()
        })?;
        for j in first..size {
            (0..j).for_each(|i| spread[(j, i)] = spread[(i, j)]);
        }
        Ok(spread)
    }

    /// Some columns of Λ, right down to the diagonal.
    fn upper_spread(&self, piece: Range<usize>) -> Matrix {
        let (design, root) = (self.leverage.design(), &self.leverage.panel.root_weight);
        let along = |i: usize, k: usize| match (piece.start + k, &self.leverage.inverse) {
            (j, Some(inverse)) if j < self.sparse => -inverse[(i, j)],
            (j, _) => -f64::from(i == j),
        };
        let mut columns = Matrix::zeros(root.len(), piece.len());
        if piece.start < self.sparse {
            let coordinates = Matrix::from_fn(self.sparse, piece.len(), along);
            design.subtract(&coordinates, columns.values_mut(), true);
        }
        let mut weight = vec![0.0; root.len()];
        set_products(root, root, &mut weight);
        for (x, j) in columns.columns_mut().zip(piece.clone()) {
            match j.checked_sub(self.sparse).and_then(|j| self.dense_columns().nth(j)) {
                Some(column) => set_products(column, &weight, x),
                None => x.iter_mut().zip(&weight).for_each(|(x, w)| *x *= w),
            }
        }
        let absorbed = design.sweep_and_measure(columns.values_mut());
        let mut products = Matrix::zeros(self.size(), piece.len());
        for (out, absorbed) in products.columns_mut().zip(absorbed.columns()) {
            out[..self.sparse].copy_from_slice(absorbed);
        }
        let mut top = self.sparse;
        for part in &self.dense {
            let needed = part.view().cols(0..part.cols().min(piece.end.saturating_sub(top)));
            gemm(1.0, needed.t(), columns.view(), &mut products.values_mut()[top..], self.size());
            top += part.cols();
        }
        self.solved(&products)
    }
}

/// Adds `square` times the first rows of `x` to the first rows of `out`.
pub fn add_product(square: &Matrix, x: &Matrix, out: &mut Matrix) {
    let (size, stride) = (square.rows(), out.rows());
    if x.cols() == 1 {
        let terms = square.columns().zip(x.values().iter().copied());
        add_combination(terms, &mut out.values_mut()[..size]);
    } else {
        gemm(1.0, square.view(), x.view().rows(0..size), out.values_mut(), stride);
    }
}
