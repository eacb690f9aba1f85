//! α* and its standard error in a replicate of the [`super::fixed_design`] bootstrap.
//!
//! Let Tx be what the held terms leave of a variable x, followed by a ridge's added rows. α* is
//! two-stage least squares of Ty* on the treatments and the replicate's controls TU, with the
//! instruments TZ and TU. Without instruments Z is the treatments. T is a projection, so the products
//! of TZ and TU with Ty* equal those with y*, and no replicate applies T to its outcome.

use super::replicate::{Estimates, Estimator, SampleSet};
use crate::error::Result;
use crate::estimator::{Estimate, Model};
use crate::extensions::ridge::RidgeSystem;
use crate::extensions::Errors;
use crate::inference::Weights;
use crate::linalg::{
    add_combination, dots, multiply_by, norm, product, Basis, Matrix, RANK_TOLERANCE,
};
use crate::projection::partial::clear_below;
use std::sync::OnceLock;

pub struct FixedDesignEstimator<'a> {
    /// The regression on the held terms.
    model: &'a Model<'a>,
    ridge: Option<RidgeSystem<'a>>,
    candidates: &'a Matrix,
    /// TU for each candidate, once some replicate has selected it.
    partialled: Vec<OnceLock<Vec<f64>>>,
    /// A basis of TZ, and the coordinates of TZ in it.
    instruments: (Basis, Matrix),
    standard_errors: StandardErrors<'a>,
}

/// se* is the fit's CR2 standard error, with its weights held, on the replicate's own residuals.
pub struct StandardErrors<'a> {
    pub estimate: &'a Estimate,
    pub weights: &'a Weights<'a>,
    pub errors: &'a Errors<'a>,
    /// Aê, then the same for each treatment that is drawn again.
    pub adjusted: Matrix,
}

impl<'a> FixedDesignEstimator<'a> {
    pub fn new(
        model: &'a Model<'a>,
        ridge: Option<RidgeSystem<'a>>,
        candidates: &'a Matrix,
        standard_errors: StandardErrors<'a>,
    ) -> Result<Self> {
        let columns = model.responses.residuals.select(model.roles()?.instruments.clone());
        let columns = shrunken(ridge.as_ref(), columns)?;
        let basis = Basis::in_place(columns.clone(), model.watch)?;
        let coordinates = product(basis.vectors().view().t(), columns.view());
        let (partialled, instruments) =
            (vec![OnceLock::new(); candidates.cols()], (basis, coordinates));
        Ok(Self { model, ridge, candidates, partialled, instruments, standard_errors })
    }

    /// TU for candidate `j`. Two threads may both compute it: a thread that waited for the other could
    /// be handed that one's remaining work, and never return.
    fn partialled(&self, j: usize) -> Result<&[f64]> {
        if let Some(known) = self.partialled[j].get() {
            return Ok(known);
        }
        let free = self.model.span.free(self.candidates.select([j]), self.model.watch)?;
        let mut column = shrunken(self.ridge.as_ref(), free)?.into_values();
        clear_below(RANK_TOLERANCE * norm(self.candidates.col(j)), &mut column);
        Ok(self.partialled[j].get_or_init(|| column))
    }
}

fn shrunken(ridge: Option<&RidgeSystem>, columns: Matrix) -> Result<Matrix> {
    let Some(ridge) = ridge else { return Ok(columns) };
    ridge.residuals(columns)
}

impl Estimator for FixedDesignEstimator<'_> {
    fn estimate(
        &self,
        set: &SampleSet,
        selected: &[usize],
        responses: Matrix,
    ) -> Result<Estimates> {
        let (instruments, treatments) = (&self.instruments.0, self.model.treatments);
        let controls = selected.iter().map(|&j| self.partialled(j)).collect::<Result<Vec<_>>>()?;
        let mut added = Matrix::from_columns(instruments.vectors().rows(), &controls);
        for x in added.columns_mut() {
            let floor = RANK_TOLERANCE * norm(x);
            instruments.remove_from(x);
            clear_below(floor, x);
        }
        let added = Basis::of(added);

        // The first stage: each regressor's coordinates in a basis of all the instruments.
        let vectors = || instruments.vectors().columns().chain(added.vectors().columns());
        let coordinates = |x: &[f64]| dots(vectors().map(|vector| &vector[..x.len()]), x);
        let mut regressors =
            Matrix::from_columns(vectors().count(), controls.iter().map(|x| coordinates(x)));
        responses.columns().skip(1).for_each(|drawn| regressors.push(&coordinates(drawn)));
        for held in self.instruments.1.columns().filter(|_| responses.cols() == 1) {
            regressors.push(&[held, &vec![0.0; added.rank()]].concat());
        }
        let second_stage = Basis::of(regressors);
        if second_stage.kept().iter().filter(|&&k| k >= controls.len()).count() < treatments {
            return Ok(None);
        }
        let effects =
            second_stage.regress(&mut coordinates(responses.col(0))).split_off(controls.len());
        let errors = self.standard_errors.of(&effects, &responses, &set.design.error_multipliers);
        Ok(Some(effects.into_iter().zip(errors).collect()))
    }
}

impl StandardErrors<'_> {
    /// For a replicate with these estimates, `responses` and `multipliers`.
    fn of(&self, effects: &[f64], responses: &Matrix, multipliers: &[f64]) -> Vec<f64> {
        let Self { estimate, weights, errors, adjusted } = self;
        let mut residuals = adjusted.col(0).to_vec();
        let shifts = estimate.coefficients.iter().zip(effects).map(|(fit, draw)| fit - draw);
        add_combination(adjusted.columns().skip(1).zip(shifts), &mut residuals);
        multiply_by(multipliers, &mut residuals);
        errors.span.remove_from(&mut residuals);
        errors.regressors.remove_from(&mut residuals);
        let mut scores = weights.scores(&residuals).into_first();
        if responses.cols() > 1 {
            // The weights w have w'd = I. With new treatments d*, the estimate is (w'd*)⁻¹w'y*.
            let drawn = responses.view().cols(1..responses.cols());
            let first_stage = Basis::of(product(estimate.weights.view().t(), drawn));
            let inverse =
                product(first_stage.inverse_triangle().view(), first_stage.vectors().view().t());
            scores = product(scores.view(), inverse.view().t());
        }
        scores.columns().map(norm).collect()
    }
}
