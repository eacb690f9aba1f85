//! Rank-revealing least squares by Gram–Schmidt.

use super::{
    add_combination, add_multiple, gemm, multiply_add, next_dots, norm, pieces, product,
    project_out, scale, Matrix, View,
};
use crate::error::Result;
use crate::job::Watch;
use rayon::prelude::*;

/// A column is redundant when earlier ones leave less than this share of its norm, as in R's `lm`.
pub const RANK_TOLERANCE: f64 = 1e-7;
/// Columns are cleared of earlier ones by matrix products in blocks of this many, within larger
/// blocks of up to [`WIDEST`].
const BLOCK: usize = 16;
const WIDEST: usize = 128;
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
    /// An empty basis, whose vectors will take the place of these columns.
    fn over(vectors: Matrix) -> Self {
        Self { vectors, triangle: Vec::new(), kept: Vec::new(), offered: 0 }
    }

    /// The basis of a few columns.
    pub fn of(columns: Matrix) -> Self {
        let lengths: Vec<f64> = columns.columns().map(norm).collect();
        Self::of_remainders(columns, &lengths)
    }

    /// The basis of any number of columns.
    pub fn spanning<C: AsRef<[f64]>>(
        rows: usize,
        columns: impl IntoIterator<Item = C>,
        watch: &Watch,
    ) -> Result<Self> {
        let mut columns = columns.into_iter().peekable();
        let capacity = columns.size_hint().0.min(rows);
        let mut basis = Self::over(Matrix::with_capacity(rows, capacity));
        while columns.peek().is_some() {
            let block = columns.by_ref().take(basis.next_width());
            basis.offer_block(Matrix::from_columns(rows, block), watch)?;
        }
        Ok(basis)
    }

    /// The basis of any number of columns, written over them.
    pub fn in_place(columns: Matrix, watch: &Watch) -> Result<Self> {
        let (count, mut basis) = (columns.cols(), Self::over(columns));
        while basis.offered < count {
            let block = basis.offered..count.min(basis.offered + basis.next_width());
            basis.offer_block(basis.vectors.select(block), watch)?;
        }
        Ok(basis.trimmed())
    }

    fn trimmed(mut self) -> Self {
        self.vectors.retain(&(0..self.rank()).collect::<Vec<_>>());
        self
    }

    /// Blocks are copies, so they stay small beside the basis.
    fn next_width(&self) -> usize {
        (self.rank() / 2).next_multiple_of(BLOCK).clamp(BLOCK, WIDEST)
    }

    /// The basis of what is left of columns that had these `lengths`.
    fn of_remainders(columns: Matrix, lengths: &[f64]) -> Self {
        let mut basis = Self::over(columns);
        for block in pieces(lengths.len(), BLOCK) {
            let mut copy = basis.vectors.select(block.clone());
            let coordinates = basis.clear(&mut copy);
            for (k, &length) in lengths[block].iter().enumerate() {
                basis.offer(copy.col_mut(k), coordinates.col(k).to_vec(), length);
            }
        }
        basis.trimmed()
    }

    /// Takes the columns' projections on the basis out of them, and returns their coordinates.
    fn clear(&self, block: &mut Matrix) -> Matrix {
        let vectors = self.vectors.view().cols(0..self.rank());
        let coordinates = product(vectors.t(), block.view());
        multiply_add(-1.0, vectors, coordinates.view(), block);
        coordinates
    }

    /// Clears a block of the basis, and then its columns of each other. If that halves a norm, it
    /// has magnified the rounding errors along the basis, and both steps are repeated.
    fn offer_block(&mut self, mut block: Matrix, watch: &Watch) -> Result<()> {
        watch.check()?;
        let lengths: Vec<f64> = block.columns().map(norm).collect();
        let mut coordinates = self.clear(&mut block);
        let Self { mut vectors, mut triangle, mut kept, .. } = Self::of_remainders(block, &lengths);
        let halved = (0..kept.len()).any(|k| triangle[k][k] < 0.5 * lengths[kept[k]]);
        if halved && self.rank() > 0 {
            watch.check()?;
            let errors = self.clear(&mut vectors);
            let again = Self::of_remainders(vectors, &vec![1.0; kept.len()]);
            for (own, &j) in triangle.iter().zip(&kept) {
                add_combination(errors.columns().zip(own.iter().copied()), coordinates.col_mut(j));
            }
            triangle = again.kept.iter().map(|&k| again.coordinates_of(&triangle[k])).collect();
            kept = again.kept.iter().map(|&k| kept[k]).collect();
            vectors = again.vectors;
        }
        for ((vector, own), j) in vectors.columns().zip(triangle).zip(kept) {
            self.keep(vector, [coordinates.col(j), &own].concat(), self.offered + j);
        }
        self.offered += lengths.len();
        Ok(())
    }

    /// The coordinates of a combination of the first columns offered.
    fn coordinates_of(&self, combination: &[f64]) -> Vec<f64> {
        let mut coordinates = vec![0.0; self.kept.partition_point(|&j| j < combination.len())];
        for (own, &j) in self.triangle.iter().zip(&self.kept).take(coordinates.len()) {
            add_multiple(combination[j], own, &mut coordinates[..own.len()]);
        }
        coordinates
    }

    /// Offers a column of norm `length` that has already lost the given leading `coordinates`.
    fn offer(&mut self, column: &mut [f64], mut coordinates: Vec<f64>, length: f64) {
        let mut first = coordinates.len();
        let mut before = norm(column).hypot(norm(&coordinates));
        coordinates.resize(self.rank(), 0.0);
        // A pass that halves the norm leaves rounding errors along the basis: repeat it.
        let left = loop {
            let parts = project_out((first..self.rank()).map(|k| self.vectors.col(k)), column);
            add_multiple(1.0, &parts, &mut coordinates[first..]);
            let left = norm(column);
            if !(left > RANK_TOLERANCE * length && left < 0.5 * before) {
                break left;
            }
            (first, before) = (0, left);
        };
        if left > RANK_TOLERANCE * length {
            scale(1.0 / left, column);
            coordinates.push(left);
            self.keep(column, coordinates, self.offered);
        }
        self.offered += 1;
    }

    fn keep(&mut self, vector: &[f64], coordinates: Vec<f64>, position: usize) {
        match self.rank() {
            free if free < self.vectors.cols() => {
                self.vectors.col_mut(free).copy_from_slice(vector)
            }
            _ => self.vectors.push(vector),
        }
        self.triangle.push(coordinates);
        self.kept.push(position);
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
        for some in pieces(self.rank(), 4) {
            let vectors = some.map(|k| self.vectors.col(k));
            let (along, _) = next_dots(vectors.clone(), x);
            add_combination(vectors.zip(along.map(|along| -along)), x);
        }
    }

    /// Replaces every column by its least-squares residual.
    pub fn remove_from_all(&self, matrix: &mut Matrix, watch: &Watch) -> Result<()> {
        let (vectors, rows) = (self.vectors.view(), matrix.rows().max(1));
        matrix.values_mut().par_chunks_mut(WIDEST * rows).try_for_each(|piece| {
            let count = piece.len() / rows;
            if self.rank().min(count) < FEW {
                piece.chunks_exact_mut(rows).for_each(|x| self.remove_from(x));
            } else {
                let coordinates = product(vectors.t(), View::new(piece, rows, count));
                gemm(-1.0, vectors, coordinates.view(), piece, rows);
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

    /// Each vector's coefficients on the offered columns.
    pub fn inverse_triangle(&self) -> Matrix {
        let (mut axes, mut inverse) =
            (Matrix::identity(self.rank()), Matrix::zeros(self.offered, self.rank()));
        axes.columns_mut().zip(inverse.columns_mut()).for_each(|(x, out)| self.solve(x, out));
        inverse
    }

    /// (X'X)⁻¹ of the offered columns X.
    pub fn inverse_gram(&self) -> Matrix {
        let inverse = self.inverse_triangle();
        product(inverse.view(), inverse.view().t())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ill_conditioned_and_repeated_columns_give_an_orthonormal_basis() {
        let bump = |i: usize, j: usize| (-(i as f64 / 3.0 - (j % 60) as f64).powi(2) / 6.0).exp();
        let (x, watch) = (Matrix::from_fn(200, 75, bump), &Watch::default());
        let spanning = Basis::spanning(200, x.columns(), watch).unwrap();
        for basis in [spanning, Basis::in_place(x.clone(), watch).unwrap(), Basis::of(x.clone())] {
            assert_eq!((basis.rank(), basis.first_redundant()), (60, Some(60)));
            let mut gram = product(basis.vectors.view().t(), basis.vectors.view());
            (0..60).for_each(|k| gram[(k, k)] -= 1.0);
            assert!(norm(gram.values()) < 1e-13);
            let coefficients = basis.regress(&mut x.col(70).to_vec());
            assert!((coefficients[10] - 1.0).abs() < 1e-8);
            let mut left = x.clone();
            basis.remove_from_all(&mut left, watch).unwrap();
            assert!(norm(left.values()) < 1e-13);
        }
    }

    #[test]
    fn columns_that_each_lose_a_little_stay_orthonormal() {
        for share in [0.0, 0.6, 0.85, 0.999] {
            let mut x = Matrix::from_fn(420, 400, |i, j| ((i * i + 3 * i * j * j) as f64).sin());
            for j in 1..400 {
                let earlier = x.col(j - 1).to_vec();
                scale((1.0_f64 - share * share).sqrt(), x.col_mut(j));
                add_multiple(share, &earlier, x.col_mut(j));
            }
            let basis = Basis::in_place(x, &Watch::default()).unwrap();
            let mut gram = product(basis.vectors.view().t(), basis.vectors.view());
            (0..400).for_each(|k| gram[(k, k)] -= 1.0);
            assert!(gram.values().iter().all(|x| x.abs() < 1e-13), "{share}");
        }
    }
}
