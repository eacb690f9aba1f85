//! Lanczos's iteration with full reorthogonalisation, from one vector or from a block.
//!
//! It builds an orthonormal basis in which a symmetric operator is a narrow band. The band's
//! eigenpairs approach the operator's, and so does any function of it.

use super::{
    add_combination, add_multiple, norm, product, project_out, scale, Basis, Diagonalised, Eigen,
    Matrix,
};
use crate::error::Result;
use crate::job::Watch;

/// What is under this share of the operator's norm is rounding error.
const ROUNDING: f64 = 1e-14;
/// A function's iteration stops when the next vector would add less than this share of the result.
const TOLERANCE: f64 = 1e-13;

#[derive(Clone)]
pub struct Lanczos {
    basis: Matrix,
    /// The coordinates of each vector's image, from its own on. Later vectors await the operator.
    band: Vec<Vec<f64>>,
    width: usize,
    magnitude: f64,
}

impl Lanczos {
    pub fn new(start: &Basis) -> Self {
        let (basis, width) = (start.vectors().clone(), start.rank());
        Self { basis, band: Vec::new(), width, magnitude: 0.0 }
    }

    /// How many vectors the operator has been applied to.
    pub fn size(&self) -> usize {
        self.band.len()
    }

    /// The vectors that await the operator: none once the space is exhausted.
    pub fn waiting(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.basis.columns().skip(self.size())
    }

    /// The size of rounding error in an image.
    pub fn rounding(&self) -> f64 {
        ROUNDING * self.magnitude
    }

    /// Takes the image of the first waiting vector, and appends what is new in it to the basis.
    pub fn extend(&mut self, image: &mut [f64]) {
        let (j, mut coordinates) = (self.size(), vec![0.0; self.basis.cols()]);
        self.magnitude = self.magnitude.max(norm(image));
        // The band holds all but rounding error, which the next pass removes. A pass that halves
        // the norm leaves more.
        let (mut first, mut before) = (j.saturating_sub(self.width), f64::INFINITY);
        let left = loop {
            let parts = project_out(self.basis.columns().skip(first), image);
            add_multiple(1.0, &parts, &mut coordinates[first..]);
            let left = norm(image);
            if !(left > self.rounding() && left < 0.5 * before) {
                break left;
            }
            (first, before) = (0, left);
        };
        if left > self.rounding() {
            scale(1.0 / left, image);
            self.basis.push(image);
            coordinates.push(left);
        }
        self.band.push(coordinates.split_off(j));
    }

    /// Grows to `size` or until the space is exhausted, and returns the lesser of the two.
    pub fn advance(
        &mut self,
        size: usize,
        apply: impl Fn(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<usize> {
        while self.size() < size.min(self.basis.cols()) {
            self.extend(&mut apply(self.basis.col(self.size()))?);
        }
        Ok(size.min(self.size()))
    }

    /// The operator on the first `size` vectors. Its eigenvectors are the Ritz vectors' coordinates.
    pub fn ritz(&self, size: usize) -> Diagonalised {
        let mut lower = Matrix::zeros(size, size);
        for (j, (column, band)) in lower.columns_mut().zip(&self.band).enumerate() {
            column[j..].iter_mut().zip(band).for_each(|(entry, x)| *entry = *x);
        }
        Diagonalised::of(&lower)
    }

    /// The part of the image of these `coordinates` that lies on the next vectors. For a Ritz vector
    /// that is its residual.
    pub fn residual(&self, coordinates: &[f64]) -> Vec<f64> {
        let size = coordinates.len();
        let mut residual = vec![0.0; self.band[size - 1].len() - 1];
        for (j, (band, along)) in self.band.iter().zip(coordinates).enumerate() {
            residual
                .iter_mut()
                .zip(band.iter().skip(size - j))
                .for_each(|(sum, x)| *sum += x * along);
        }
        residual
    }

    /// The vectors with these coordinates.
    pub fn vectors(&self, coordinates: &Matrix) -> Matrix {
        product(self.basis.view().cols(0..coordinates.rows()), coordinates.view())
    }

    /// Shrinks the basis to the `kept` Ritz vectors and those that wait.
    pub fn restart(&mut self, kept: &Eigen) {
        let (mut basis, count) = (self.vectors(&kept.vectors), kept.values.len());
        self.waiting().for_each(|vector| basis.push(vector));
        let column = |k: usize| {
            let residual = self.residual(kept.vectors.col(k));
            [vec![kept.values[k]], vec![0.0; count - k - 1], residual].concat()
        };
        (self.band, self.basis) = ((0..count).map(column).collect(), basis);
    }
}

/// f(A)·x for an A of norm near 1. It takes few steps if most eigenvalues are equal.
pub fn apply_function(
    f: impl Fn(f64) -> f64,
    operator: impl Fn(&[f64]) -> Vec<f64>,
    x: &[f64],
    watch: &Watch,
) -> Result<Vec<f64>> {
    let start = Basis::of(Matrix::from_slice(x.len(), 1, x));
    let mut lanczos = Lanczos { magnitude: 1.0, ..Lanczos::new(&start) };
    let mut out = vec![0.0; x.len()];
    while lanczos.waiting().len() > 0 {
        let wanted = (lanczos.size() + 2.max(lanczos.size() / 4)).max(4);
        let size = lanczos.advance(wanted, |x| watch.check().map(|()| operator(x)))?;
        let axis = [vec![norm(x)], vec![0.0; size - 1]].concat();
        let along = lanczos.ritz(size).leading(size).apply(&f, &axis);
        let coupling = norm(&lanczos.band[size - 1][1..]);
        if coupling * norm(&along[size.saturating_sub(2)..]) <= TOLERANCE * norm(&along) {
            add_combination(lanczos.basis.columns().zip(along), &mut out);
            break;
        }
    }
    Ok(out)
}
