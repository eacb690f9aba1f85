//! Rank-revealing least squares by Gram–Schmidt.

use super::{
    add_multiple, dot, multiply_add, norm, pieces, product, project_out, scale, Matrix, View,
};
use crate::{Result, Watch};
use rayon::prelude::*;

/// A column is redundant when earlier ones leave less than this share of its norm, as in R's `lm`.
pub const RANK_TOLERANCE: f64 = 1e-7;
/// Columns are cleared of earlier ones by matrix products in blocks of this many.
const BLOCK: usize = 32;
/// Fewer vectors or columns than this do not repay a matrix product.
const FEW: usize = 8;

/// An orthonormal basis of the columns offered so far, skipping those that add nothing.
#[derive(Clone, Debug)]
pub struct Basis {
    vectors: Matrix,
    /// The coordinates of each kept column: the triangle of a QR decomposition.
    triangle: Vec<Vec<f64>>,
    /// The position of each kept column among those offered.
    kept: Vec<usize>,
    offered: usize,
}

impl Basis {
    fn with_capacity(rows: usize, capacity: usize) -> Self {
        let vectors = Matrix::with_capacity(rows, capacity.min(rows));
        Self { vectors, triangle: Vec::new(), kept: Vec::new(), offered: 0 }
    }

    /// The basis of a few columns.
    pub fn of(mut columns: Matrix) -> Self {
        let mut basis = Self::with_capacity(columns.rows(), columns.cols());
        basis.offer_block(&mut columns);
        basis
    }

    /// The basis of any number of columns.
    pub fn spanning<C: AsRef<[f64]>>(
        rows: usize,
        columns: impl IntoIterator<Item = C>,
        watch: &Watch,
    ) -> Result<Self> {
        let mut columns = columns.into_iter().peekable();
        let mut basis = Self::with_capacity(rows, columns.size_hint().0);
        while columns.peek().is_some() {
            watch.check()?;
            let size = if basis.rank() < BLOCK { 1 } else { BLOCK };
            basis.offer_block(&mut Matrix::from_columns(rows, columns.by_ref().take(size)));
        }
        Ok(basis)
    }

    /// The basis of any number of columns, written over them.
    pub fn in_place(columns: Matrix, watch: &Watch) -> Result<Self> {
        let mut basis = Self { vectors: columns, ..Self::with_capacity(0, 0) };
        for block in pieces(basis.vectors.cols(), BLOCK) {
            watch.check()?;
            basis.offer_block(&mut basis.vectors.select(block));
        }
        basis.vectors.retain(&(0..basis.rank()).collect::<Vec<_>>());
        Ok(basis)
    }

    fn offer_block(&mut self, block: &mut Matrix) {
        let lengths: Vec<f64> = block.columns().map(norm).collect();
        let cleared = if block.cols() > 1 { self.rank() } else { 0 };
        let mut coordinates = Matrix::zeros(cleared, block.cols());
        for _ in 0..if cleared > 0 { 2 } else { 0 } {
            let vectors = self.vectors.view().cols(0..cleared);
            let part = product(vectors.t(), block.view());
            multiply_add(-1.0, vectors, part.view(), block);
            add_multiple(1.0, part.values(), coordinates.values_mut());
        }
        for (k, length) in lengths.into_iter().enumerate() {
            self.offer(block.col_mut(k), coordinates.col(k).to_vec(), length);
        }
    }

    /// Offers a column of norm `length` that has already lost the given leading `coordinates`.
    fn offer(&mut self, column: &mut [f64], mut coordinates: Vec<f64>, length: f64) {
        let mut first = coordinates.len();
        let mut left = if first > 0 { norm(column) } else { length };
        coordinates.resize(self.rank(), 0.0);
        // A pass that halves the norm leaves rounding errors along the basis: repeat it.
        while first < self.rank() && left > RANK_TOLERANCE * length {
            let parts = project_out((first..self.rank()).map(|k| self.vectors.col(k)), column);
            add_multiple(1.0, &parts, &mut coordinates[first..]);
            let before = std::mem::replace(&mut left, norm(column));
            first = if left < 0.5 * before { 0 } else { self.rank() };
        }
        if left > RANK_TOLERANCE * length {
            scale(1.0 / left, column);
            coordinates.push(left);
            match self.rank() {
                spent if spent < self.vectors.cols() => {
                    self.vectors.col_mut(spent).copy_from_slice(column);
                }
                _ => self.vectors.push(column),
            }
            self.triangle.push(coordinates);
            self.kept.push(self.offered);
        }
        self.offered += 1;
    }

    pub fn rank(&self) -> usize {
        self.kept.len()
    }

    pub fn vectors(&self) -> &Matrix {
        &self.vectors
    }

    /// The positions, among those offered, of the columns that were kept.
    pub fn kept(&self) -> &[usize] {
        &self.kept
    }

    /// The first offered column that added nothing.
    pub fn first_redundant(&self) -> Option<usize> {
        (0..self.offered).find(|&k| self.kept.get(k) != Some(&k))
    }

    /// Replaces `x` by its least-squares residual.
    pub fn remove_from(&self, x: &mut [f64]) {
        if self.rank() < 4 {
            self.vectors.columns().for_each(|vector| add_multiple(-dot(vector, x), vector, x));
        } else {
            project_out(self.vectors.columns(), x);
        }
    }

    /// Replaces every column by its least-squares residual.
    pub fn remove_from_all(&self, matrix: &mut Matrix, watch: &Watch) -> Result<()> {
        let (vectors, rows) = (self.vectors.view(), matrix.rows().max(1));
        matrix.values_mut().par_chunks_mut(2 * BLOCK * rows).try_for_each(|piece| {
            let count = piece.len() / rows;
            if self.rank().min(count) < FEW {
                piece.chunks_exact_mut(rows).for_each(|x| self.remove_from(x));
            } else {
                let coordinates = product(vectors.t(), View::new(piece, rows, count));
                crate::linalg::View::add_product(-1.0, vectors, coordinates.view(), piece, rows);
            }
            watch.check()
        })
    }

    /// Replaces `x` by its residual, and returns its coefficients on the offered columns.
    pub fn regress(&self, x: &mut [f64]) -> Vec<f64> {
        let mut coordinates = project_out(self.vectors.columns(), x);
        let mut coefficients = vec![0.0; self.offered];
        self.solve(&mut coordinates, &mut coefficients);
        coefficients
    }

    /// Turns coordinates, which it overwrites, into coefficients. Redundant columns get zero.
    pub fn solve(&self, coordinates: &mut [f64], coefficients: &mut [f64]) {
        coefficients.fill(0.0);
        for (k, column) in self.triangle.iter().enumerate().rev() {
            let value = coordinates[k] / column[k];
            coordinates[..k].iter_mut().zip(column).for_each(|(c, r)| *c -= value * r);
            coefficients[self.kept[k]] = value;
        }
    }

    /// (X'X)⁻¹ of the offered columns X.
    pub fn inverse_gram(&self) -> Matrix {
        let mut inverse = Matrix::zeros(self.offered, self.rank());
        for k in 0..self.rank() {
            let mut axis = vec![0.0; self.rank()];
            axis[k] = 1.0;
            self.solve(&mut axis, inverse.col_mut(k));
        }
        product(inverse.view(), inverse.view().t())
    }
}

impl View<'_> {
    /// `out += sign · a b`, where the columns of `out` start `stride` apart.
    pub fn add_product(sign: f64, a: View, b: View, out: &mut [f64], stride: usize) {
        for (column, out) in product(a, b).columns().zip(out.chunks_mut(stride.max(1))) {
            add_multiple(sign, column, &mut out[..column.len()]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ill_conditioned_and_repeated_columns_give_an_orthonormal_basis() {
        let bump = |i: usize, j: usize| (-(i as f64 / 3.0 - (j % 60) as f64).powi(2) / 6.0).exp();
        let x = Matrix::from_fn(200, 75, bump);
        let basis = Basis::spanning(200, x.columns(), &Watch::default()).unwrap();
        assert_eq!((basis.rank(), basis.first_redundant()), (60, Some(60)));
        let mut gram = product(basis.vectors.view().t(), basis.vectors.view());
        (0..60).for_each(|k| gram[(k, k)] -= 1.0);
        assert!(norm(gram.values()) < 1e-13);
        let coefficients = basis.regress(&mut x.col(70).to_vec());
        assert!((coefficients[10] - 1.0).abs() < 1e-8);
    }
}
