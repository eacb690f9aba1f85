//! Rough fits of 1, 2, … factors, whose gains stand in for the eigenvalues.
//!
//! A panel with gaps has no eigenvalues, and those of the zero-filled array count each pattern of
//! gaps as a factor. In their place, μ\[k\] is the fall in the residual sum of squares from the
//! k-th factor, which is the eigenvalue when the panel is balanced.

use super::cells::Cells;
use super::regression::Regression;
use super::slope::Slope;
use crate::factors::count::NEGLIGIBLE;
use crate::linalg::{add_multiple, Eigen, Matrix};
use crate::Result;

/// Each fit alternates until a step adds less than this share to μ\[k\].
const ROUGH: f64 = 3e-3;
const MAX_STEPS: usize = 25;

pub struct Path {
    /// The orthonormal factors of each fit, from that with none.
    pub fits: Vec<Matrix>,
    pub gains: Vec<f64>,
    /// The sum of squares that the fixed effects leave.
    pub total: f64,
}

impl Path {
    /// Each fit starts from the last and the next eigenvector of the zero-filled array.
    pub fn new(cells: &Cells, start: &Eigen) -> Result<Self> {
        let none = Matrix::zeros(cells.units(), 0);
        let total = Regression::plain(cells, &none)?.unexplained;
        let (mut path, mut unexplained) =
            (Self { fits: vec![none], gains: Vec::new(), total }, total);
        for (k, vector) in start.vectors.columns().enumerate() {
            path.gains.push(0.0);
            if start.values[k] <= NEGLIGIBLE * start.values[0] {
                break;
            }
            let mut factors = path.fits[k].clone();
            factors.push(vector);
            let (factors, left) = alternate(cells, &factors, unexplained)?;
            if factors.cols() <= k {
                break;
            }
            path.gains[k] = unexplained - left;
            path.fits.push(factors);
            unexplained = left;
        }
        Ok(path)
    }
}

/// The factors after a few steps, and the sum of squares that they leave.
fn alternate(cells: &Cells, start: &Matrix, before: f64) -> Result<(Matrix, f64)> {
    let mut factors = cells.orthonormal(start);
    let mut fit = Regression::plain(cells, &factors)?;
    for _ in 0..MAX_STEPS {
        let (previous, slope) = (fit.unexplained, Slope::new(cells, &factors, &fit)?);
        add_multiple(1.0, slope.step(cells, &slope.downhill).values(), factors.values_mut());
        factors = cells.orthonormal(&factors);
        fit = Regression::plain(cells, &factors)?;
        if previous - fit.unexplained <= ROUGH * (before - fit.unexplained) {
            break;
        }
    }
    Ok((factors, fit.unexplained))
}
