//! F* where units are few, as the leading eigenvectors of their n × n Gram matrix. That is
//!
//! F A F' + F B'W + W B F' + W S W, with A = Σ L_t L_t', B = Σ Û_t L_t' and S = Σ Û_t Û_t'.
//!
//! A, B and S are the same in every replicate. B is zero in a regular panel with no further effects.

use super::{perturbed, search_together};
use crate::bootstrap::dgp::BootstrapDgp;
use crate::error::Result;
use crate::factors::UnitArray;
use crate::job::Watch;
use crate::linalg::{add_multiple, combine, dot, long_product, multiply_by, product, set_products};
use crate::linalg::{Basis, Eigen, Krylov, Matrix};

pub struct UnitSide<'a> {
    factors: &'a Matrix,
    /// S
    residual_gram: Matrix,
    /// F A
    signal: Matrix,
    /// B, unless it is zero.
    cross: Option<Matrix>,
    start: Basis,
}

impl<'a> UnitSide<'a> {
    pub fn new(dgp: &'a BootstrapDgp<'a>, watch: &Watch) -> Result<Self> {
        let (BootstrapDgp { panel, factors, .. }, (candidates, loadings)) =
            (dgp, dgp.factor_model());
        let controls = loadings.width() / panel.periods();
        let without_instruments =
            (controls < candidates.cols()).then(|| candidates.select(0..controls));
        let residuals = UnitArray::new(panel, without_instruments.as_ref().unwrap_or(candidates));
        let orthogonal = panel.regular && panel.absorbed.is_empty();
        let cross = (!orthogonal).then(|| residuals.times(&loadings.t().to_matrix(), watch));
        let squares = product(loadings, loadings.t());
        Ok(Self {
            residual_gram: residuals.gram(watch)?,
            signal: product(factors.view(), squares.view()),
            cross: cross.transpose()?,
            start: perturbed(factors.clone()),
            factors,
        })
    }

    pub fn extract(&self, multipliers: &[Vec<f64>], watch: &Watch) -> Result<Vec<Eigen>> {
        let start = Krylov::new(&self.start);
        search_together(start, multipliers, |vectors, w| self.times(vectors, w, watch))
    }

    /// The Gram matrix times each vector, which has multipliers of its own.
    fn times(&self, vectors: &Matrix, multipliers: &[&Vec<f64>], watch: &Watch) -> Result<Matrix> {
        let mut scaled = Matrix::zeros(vectors.rows(), vectors.cols());
        for (k, out) in scaled.columns_mut().enumerate() {
            set_products(multipliers[k], vectors.col(k), out);
        }
        let mut images = long_product(self.residual_gram.view(), scaled.view(), watch)?;
        for (k, image) in images.columns_mut().enumerate() {
            self.complete(multipliers[k], vectors.col(k), scaled.col(k), image);
        }
        Ok(images)
    }

    /// Turns SWv, in `image`, into the whole Gram matrix times v.
    fn complete(&self, w: &[f64], vector: &[f64], scaled: &[f64], image: &mut [f64]) {
        multiply_by(w, image);
        for (k, factor) in self.factors.columns().enumerate() {
            let along = dot(factor, vector);
            add_multiple(along, self.signal.col(k), image);
            if let Some(cross) = self.cross.as_ref().map(|cross| cross.col(k)) {
                add_multiple(dot(cross, scaled), factor, image);
                combine(w, cross, image, |image, w, cross| image + along * w * cross);
            }
        }
    }
}
