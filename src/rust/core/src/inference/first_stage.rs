//! The strength of the instruments.

use super::variance::{dense, Terms};
use super::{Regression, Roles};
use crate::error::Result;
use crate::linalg::{norm, product, Matrix, RANK_TOLERANCE};
use crate::sample::Panel;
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

/// One first stage for each treatment. The squares of a regression's terms, times `multiple`, are
/// its variance.
pub(crate) fn first_stages(
    responses: &Matrix,
    roles: &Roles,
    main: &Regression,
    multiple: f64,
    panel: &Panel,
    terms_of: impl Fn(&Regression, &Roles) -> Result<Terms>,
) -> Result<Vec<FirstStage>> {
    let stages = roles.first_stages().map(|roles| {
        let stage = Regression::new(responses, &roles, panel)?;
        terms_of(&stage, &roles).map(|terms| (stage, terms))
    });
    let stages = stages.collect::<Result<Vec<_>>>()?;
    let Some((first, _)) = stages.first() else { return Ok(Vec::new()) };
    let instruments = &first.fitted_treatments;
    let gram = dense(&product(instruments.view().t(), instruments.view()));
    // The first stage of any combination of the treatments is that combination of their own.
    let strength = |weights: &[f64]| {
        let mut coefficients = DVector::zeros(instruments.cols());
        let mut residuals = DVector::zeros(responses.rows());
        let mut terms = stages[0].1.zeroed();
        let mut size = 0.0;
        for (((stage, own), &weight), k) in stages.iter().zip(weights).zip(roles.treatments.clone())
        {
            coefficients += DVector::from_column_slice(&stage.coefficients) * weight;
            residuals += DVector::from_column_slice(&stage.residuals) * weight;
            terms.add_multiple(weight, own);
            size += weight.abs() * norm(responses.col(k));
        }
        let vcov = terms.variance(multiple).vcov;
        let exact = residuals.norm() <= RANK_TOLERANCE * size;
        let noise =
            if exact { f64::NAN } else { residuals.norm_squared() / responses.rows() as f64 };
        (Strength::new(&coefficients, dense(&vcov), &gram, noise), vcov)
    };

    let (count, treatments) = (instruments.cols(), stages.len());
    let describe = |k: usize| {
        let alone: Vec<f64> = (0..treatments).map(|j| f64::from(j == k)).collect();
        let (own, vcov) = strength(&alone);
        // Two-stage least squares of this treatment on the others has these weights, up to scale.
        let conditional =
            if treatments > 1 { strength(main.bread.col(k)).0.wald } else { own.wald };
        FirstStage {
            coefficients: stages[k].0.coefficients.clone(),
            f_statistic: own.wald / count as f64,
            conditional_f: conditional / (count - treatments + 1) as f64,
            effective_f: own.effective_f,
            vcov,
        }
    };
    Ok((0..treatments).map(describe).collect())
}

struct Strength {
    /// π'V⁻¹π
    wald: f64,
    /// π'Z'Zπ / tr(V Z'Z)
    effective_f: f64,
}

impl Strength {
    /// For coefficients π with variance V, where the classical variance is `noise`·(Z'Z)⁻¹.
    fn new(pi: &DVector<f64>, vcov: DMatrix<f64>, gram: &DMatrix<f64>, noise: f64) -> Self {
        let Some(root) = gram.clone().cholesky().map(|factor| factor.unpack().transpose()) else {
            return Self { wald: f64::NAN, effective_f: f64::NAN };
        };
        // In orthonormal instruments, and in units in which the classical variance is the identity.
        let pi = &root * pi / noise.sqrt();
        let vcov = &root * vcov * root.transpose() / noise;
        let trace = vcov.trace();
        let floor = DMatrix::identity(pi.len(), pi.len()) * (ROUNDING * trace.max(1.0));
        let factor = (&vcov - floor).cholesky().and_then(|_| vcov.cholesky());
        Self {
            wald: factor.map_or(f64::NAN, |factor| pi.dot(&factor.solve(&pi))),
            effective_f: if trace > ROUNDING { pi.norm_squared() / trace } else { f64::NAN },
        }
    }
}
