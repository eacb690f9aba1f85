//! The final regression of the outcome on the treatments and all that was selected.

use crate::error::{Absorbing, Error, Result};
use crate::inference::{
    nested_parameters, small_sample_factor, AndersonRubin, Jackknife, Regression, Roles,
};
use crate::linalg::{product, scale, Basis, Cholesky, Matrix};
use crate::projection::partial::Residuals;
use crate::sample::Panel;
use crate::selection::Selection;
use crate::spec::{Spec, Variance};
use crate::Watch;

/// The estimate and its variance. Rows are in the sample's order and in the data's unweighted scale.
#[derive(Clone, Debug)]
pub struct TreatmentEffect {
    pub coefficients: Vec<f64>,
    pub vcov: Matrix,
    /// k, the rank of the regression with the effects nested in the clusters counted as one.
    pub parameters: usize,
    /// What turns the sum of the squared `scores` into CR1; 1 under CR0.
    pub correction: f64,
    /// Clusters × treatments: each cluster's share of the estimate's error.
    pub scores: Matrix,
    /// (D̂'D̂)⁻¹, with weights of mean 1.
    pub bread: Matrix,
    pub residuals: Vec<f64>,
    /// The responses, free of the effects, the factors and the controls.
    pub partialled: Matrix,
    /// D̂: the partialled treatments, or the part of them that the instruments explain.
    pub fitted_treatments: Matrix,
    /// One per treatment, if there are instruments.
    pub first_stages: Vec<FirstStage>,
    pub anderson_rubin: Option<AndersonRubin>,
}

/// The regression of one treatment on the instruments and all controls.
#[derive(Clone, Debug)]
pub struct FirstStage {
    pub coefficients: Vec<f64>,
    pub vcov: Matrix,
    /// The robust Wald statistic over the number of instruments; NaN if `vcov` is singular.
    pub f_statistic: f64,
}

pub(crate) fn estimate_effect(
    residuals: Residuals,
    always: &Basis,
    selection: &Selection,
    roles: &Roles,
    panel: &Panel,
    spec: &Spec,
    watch: &Watch,
) -> Result<TreatmentEffect> {
    let Residuals { absorber, mut responses, candidates, .. } = residuals;
    let rows = panel.rows();
    let selected = selection.selected.iter().map(|&j| candidates.residuals.col(j));
    let controls = Basis::spanning(rows, selected, watch)?;
    drop(candidates);
    let others = absorber.rank() + always.rank() + controls.rank();
    if others + roles.instruments.len() >= rows {
        return Err(Error::NoDegreesOfFreedom {
            rows,
            parameters: others + roles.instruments.len(),
        });
    }
    responses.remove(&controls, watch)?;
    responses.require_variation(roles.treatments.start, Absorbing::Controls)?;
    let responses = responses.residuals;

    let jackknife = if spec.variance == Variance::Cr3 {
        let controls = always.vectors().columns().chain(controls.vectors().columns());
        let terms = absorber.terms_within_units().chain(controls.map(<[f64]>::to_vec));
        Some(Jackknife::new(&responses, &Basis::spanning(rows, terms, watch)?, panel, watch)?)
    } else {
        None
    };
    let counted = others - nested_parameters(panel, spec.effects, watch)?;
    let correction = |roles: &Roles| match spec.variance {
        Variance::Cr0 => 1.0,
        _ => small_sample_factor(panel, counted + roles.treatments.len()),
    };
    let regress = |roles: &Roles| -> Result<(Regression, Matrix)> {
        let regression = Regression::new(&responses, roles, panel)?;
        let (terms, multiple) = match &jackknife {
            Some(it) => (it.shifts(roles, &regression)?, 1.0 - 1.0 / panel.clusters as f64),
            None => (regression.scores.clone(), correction(roles)),
        };
        let mut vcov = product(terms.view().t(), terms.view());
        scale(multiple, vcov.values_mut());
        Ok((regression, vcov))
    };

    let (regression, vcov) = regress(roles)?;
    let first_stage = |roles: Roles| {
        let (Regression { coefficients, .. }, vcov) = regress(&roles)?;
        let wald = Cholesky::quadratic_form(&vcov, &coefficients).unwrap_or(f64::NAN);
        Ok(FirstStage { f_statistic: wald / coefficients.len() as f64, coefficients, vcov })
    };
    let restore = |x: &Matrix| Matrix::from_columns(rows, x.columns().map(|x| panel.restore(x)));
    Ok(TreatmentEffect {
        first_stages: roles.first_stages().map(first_stage).collect::<Result<_>>()?,
        anderson_rubin: AndersonRubin::new(&responses, roles, &regression, panel),
        parameters: counted + roles.treatments.len(),
        correction: correction(roles),
        residuals: panel.restore(&regression.residuals),
        partialled: restore(&responses),
        fitted_treatments: restore(&regression.fitted_treatments),
        coefficients: regression.coefficients,
        scores: regression.scores,
        bread: regression.bread,
        vcov,
    })
}
