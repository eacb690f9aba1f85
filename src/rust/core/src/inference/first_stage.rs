//! The strength of the instruments.

use super::scores::dense;
use super::{Regression, Weights};
use crate::error::Result;
use crate::linalg::{
    add_combination, norm, product, sum_of_squares, Basis, Matrix, RANK_TOLERANCE,
};
use crate::sample::Roles;
use nalgebra::{DMatrix, DVector};

/// A variance under this share of the classical one is rounding error.
const ROUNDING: f64 = 1e-10;

/// The regression of one treatment on the instruments and all controls. An F is NaN where its
/// variance is singular or only rounding error.
#[derive(Clone, Debug)]
pub struct FirstStage {
    pub coefficients: Vec<f64>,
    pub vcov: Matrix,
    /// The robust Wald statistic over the number of instruments.
    pub f_statistic: f64,
    /// Sanderson and Windmeijer's F, for what the other treatments leave of this one.
    pub conditional_f: f64,
    /// Montiel Olea and Pflueger's effective F.
    pub effective_f: f64,
}

/// The regressions of the outcome and of each treatment on the instruments.
pub struct Instruments<'a> {
    /// The first stage of each treatment.
    pub stages: Vec<Regression>,
    /// The outcome's coefficients.
    pub reduced_form: Vec<f64>,
    /// The responses whose residuals on the `basis` of their instruments stand for the errors.
    pub responses: &'a Matrix,
    pub basis: Basis,
}

impl<'a> Instruments<'a> {
    /// The coefficients are those of the `defining` responses, which may have further rows.
    pub fn new(defining: &Matrix, responses: &'a Matrix, roles: &Roles) -> Result<Self> {
        let regress = |k: usize| Regression::new(defining, &roles.first_stage(k));
        Ok(Self {
            stages: roles.treatments.clone().map(regress).collect::<Result<_>>()?,
            reduced_form: regress(roles.outcome)?.coefficients,
            basis: Basis::of(responses.select(roles.instruments.clone())),
            responses,
        })
    }

    /// Rows × instruments: the weights of any response's coefficients.
    pub fn weights(&self) -> Matrix {
        self.stages[0].weights(self.responses.rows())
    }

    /// One for each treatment, given the adjusted [`Self::weights`] and the main regression's bread.
    pub fn first_stages(&self, weights: &Weights, bread: &Matrix) -> Vec<FirstStage> {
        let instruments = self.stages[0].fitted_treatments.view();
        let gram = dense(&product(instruments.t(), instruments));
        let (count, treatments) = (gram.nrows(), self.stages.len());
        // The first stage of any combination of the treatments is that combination of their own.
        let strength = |multiples: &[f64]| {
            let terms = || self.responses.columns().skip(1).zip(multiples.iter().copied());
            let (mut pi, mut residuals) = (vec![0.0; count], vec![0.0; self.responses.rows()]);
            let own = self.stages.iter().map(|stage| &stage.coefficients[..]);
            add_combination(own.zip(multiples.iter().copied()), &mut pi);
            add_combination(terms(), &mut residuals);
            self.basis.remove_from(&mut residuals);
            let size: f64 = terms().map(|(x, multiple)| multiple.abs() * norm(x)).sum();
            let exact = norm(&residuals) <= RANK_TOLERANCE * size;
            let noise =
                if exact { f64::NAN } else { sum_of_squares(&residuals) / residuals.len() as f64 };
            let vcov = weights.scores(&residuals).variance().vcov;
            (relevance(&DVector::from_vec(pi), dense(&vcov), &gram, noise), vcov)
        };
        let describe = |k: usize| {
            let ([wald, effective_f], vcov) =
                strength(&Vec::from_iter((0..treatments).map(|j| f64::from(j == k))));
            // Two-stage least squares of this treatment on the others has these weights, up to scale.
            let conditional = if treatments > 1 { strength(bread.col(k)).0[0] } else { wald };
            FirstStage {
                coefficients: self.stages[k].coefficients.clone(),
                f_statistic: wald / count as f64,
                conditional_f: conditional / (count - treatments + 1) as f64,
                effective_f,
                vcov,
            }
        };
        (0..treatments).map(describe).collect()
    }
}

/// Wald's π'V⁻¹π and the effective F, π'Z'Zπ / tr(V Z'Z), for coefficients π with variance V. The
/// classical variance is `noise`·(Z'Z)⁻¹.
fn relevance(pi: &DVector<f64>, vcov: DMatrix<f64>, gram: &DMatrix<f64>, noise: f64) -> [f64; 2] {
    let Some(root) = gram.clone().cholesky().map(|factor| factor.unpack().transpose()) else {
        return [f64::NAN; 2];
    };
    // In orthonormal instruments, and in units in which the classical variance is the identity.
    let pi = &root * pi / noise.sqrt();
    let vcov = &root * vcov * root.transpose() / noise;
    let trace = vcov.trace();
    let floor = DMatrix::identity(pi.len(), pi.len()) * (ROUNDING * trace.max(1.0));
    let factor = (&vcov - floor).cholesky().and_then(|_| vcov.cholesky());
    let wald = factor.map_or(f64::NAN, |factor| pi.dot(&factor.solve(&pi)));
    [wald, if trace > ROUNDING { pi.norm_squared() / trace } else { f64::NAN }]
}
