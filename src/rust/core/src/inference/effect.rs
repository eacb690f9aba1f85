//! The final regression of the outcome on the treatments and all that was selected.

use super::concentration::{effective_clusters, sole_cluster};
use super::first_stage::{first_stages, FirstStage};
use super::leverage::{Adjusted, Leverage};
use super::{nested_parameters, small_sample_factor};
use super::{AndersonRubin, Regression, Roles, Terms};
use crate::error::{Absorbing, Error, Result};
use crate::job::Watch;
use crate::linalg::{Basis, Matrix};
use crate::model::Model;
use crate::projection::partial::Split;
use crate::sample::Panel;
use crate::spec::{Spec, Variance};

/// The estimate and its variance. Rows are in the sample's order and in the data's unweighted scale.
#[derive(Clone, Debug, Default)]
pub struct TreatmentEffect {
    /// NaN, like all that follows from them, where too few instruments were chosen.
    pub coefficients: Vec<f64>,
    pub vcov: Matrix,
    /// Satterthwaite's degrees of freedom for each treatment, under CR2.
    pub degrees_of_freedom: Vec<f64>,
    /// For each treatment, the dimension of two-way clusters whose larger variance is reported.
    pub one_way: Vec<Option<usize>>,
    pub effective_clusters: Vec<f64>,
    /// For each treatment, the dimension and the cluster that alone identifies it, if one does.
    pub sole_clusters: Vec<Option<(usize, usize)>>,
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
    /// [`Regression::influence`], in the panel's own order and weights.
    pub(crate) influence: Matrix,
}

impl TreatmentEffect {
    pub fn is_identified(&self) -> bool {
        self.influence.cols() > 0
    }

    fn unidentified(partialled: Matrix, treatments: usize, panel: &Panel) -> Self {
        let unknown = |rows: usize| Matrix::from_fn(rows, treatments, |_, _| f64::NAN);
        Self {
            coefficients: vec![f64::NAN; treatments],
            vcov: unknown(treatments),
            one_way: vec![None; treatments],
            effective_clusters: vec![f64::NAN; treatments],
            sole_clusters: vec![None; treatments],
            scores: unknown(panel.clusters),
            bread: unknown(treatments),
            residuals: vec![f64::NAN; panel.rows()],
            fitted_treatments: unknown(panel.rows()),
            partialled,
            ..Self::default()
        }
    }
}

/// The parts in the regression among `responses`, which are free of all controls. Where
/// instruments are selected, the redundant ones leave `responses` and `chosen`, and if too few
/// remain there is no regression.
pub(crate) fn identify(
    responses: &mut Split,
    treatments: usize,
    chosen: &mut Vec<usize>,
    spec: &Spec,
) -> Result<Option<Roles>> {
    if spec.select_instruments {
        let first = 1 + treatments;
        let all = responses.residuals.select(first..first + chosen.len());
        let kept = Basis::of(all).kept().to_vec();
        *chosen = kept.iter().map(|&k| chosen[k]).collect();
        let columns: Vec<usize> = (0..first).chain(kept.iter().map(|k| first + k)).collect();
        *responses = responses.select(&columns);
    }
    responses.require_variation(1, Absorbing::Controls)?;
    let is_identified = !spec.select_instruments || chosen.len() >= treatments;
    Ok(is_identified.then(|| Roles::new(responses.residuals.cols(), treatments)))
}

/// Estimates the effect from a model's `responses` and `selected` controls, and takes the redundant
/// instruments out of those `chosen`.
pub(crate) fn estimate_effect(
    model: &Model,
    mut responses: Split,
    selected: Matrix,
    chosen: &mut Vec<usize>,
    panel: &Panel,
    spec: &Spec,
    watch: &Watch,
) -> Result<TreatmentEffect> {
    let (absorber, always, rows) = (&model.residuals.absorber, &model.always, panel.rows());
    let controls = Basis::in_place(selected, watch)?;
    let others = absorber.rank() + always.rank() + controls.rank();
    let parameters = others + (responses.norms.len() - 1 - model.treatments).max(model.treatments);
    if parameters >= rows {
        return Err(Error::NoDegreesOfFreedom { rows, parameters });
    }
    responses.remove(&controls, watch)?;
    let roles = identify(&mut responses, model.treatments, chosen, spec)?;
    let responses = responses.residuals;
    let restore = |x: &Matrix| Matrix::from_columns(rows, x.columns().map(|x| panel.restore(x)));
    let Some(roles) = &roles else {
        return Ok(TreatmentEffect::unidentified(restore(&responses), model.treatments, panel));
    };
    let regression = Regression::new(&responses, roles, panel)?;
    let influence = regression.influence();

    let adjusts = matches!(spec.variance, Variance::Cr2 | Variance::Cr3);
    let leverage = adjusts.then(|| Leverage::new(absorber, &[always, &controls], panel, watch));
    let leverage = leverage.transpose()?;
    let jackknife = leverage.as_ref().filter(|_| spec.variance == Variance::Cr3);
    let jackknife = jackknife.map(|it| it.jackknife(&responses, watch)).transpose()?;
    let counted = others - nested_parameters(panel, spec.effects, watch)?;
    let correction = |regressors: usize| match spec.variance {
        Variance::Cr0 => 1.0,
        _ => small_sample_factor(panel, counted + regressors),
    };
    let multiple = |regressors: usize| match spec.variance {
        Variance::Cr0 | Variance::Cr1 => correction(regressors),
        Variance::Cr2 => 1.0,
        Variance::Cr3 => 1.0 - 1.0 / panel.clusters as f64,
    };
    // Each cluster's share of a regression's error, and under CR2 the degrees of freedom if asked.
    let spread = |regression: &Regression, roles: &Roles, with_degrees: bool| {
        Ok(match (&jackknife, &leverage) {
            (Some(jackknife), _) => (Terms::one_way(jackknife.shifts(roles, regression)?), None),
            (None, Some(leverage)) => {
                let Adjusted { scores, degrees } =
                    leverage.adjust(regression, with_degrees, watch)?;
                (Terms::one_way(scores), degrees)
            }
            (None, None) => (Terms::of_regression(regression, panel), None),
        })
    };
    let (terms, degrees) = spread(&regression, roles, true)?;
    let covariance = terms.variance(multiple(model.treatments));
    let terms_of = |stage: &Regression, roles: &Roles| spread(stage, roles, false).map(|it| it.0);

    let fitted = Basis::of(regression.fitted_treatments.clone());
    let residualise = |x: &mut [f64]| {
        absorber.residualise(x);
        [always, &controls, &fitted].iter().for_each(|basis| basis.remove_from(x));
    };
    let sole_clusters = influence.columns().map(|x| sole_cluster(x, panel, residualise, watch));
    let of_first_stage = multiple(roles.instruments.len());
    Ok(TreatmentEffect {
        first_stages: first_stages(
            &responses,
            roles,
            &regression,
            of_first_stage,
            panel,
            terms_of,
        )?,
        anderson_rubin: AndersonRubin::new(&responses, roles, &regression, panel, spec),
        effective_clusters: influence.columns().map(|x| effective_clusters(x, panel)).collect(),
        sole_clusters: sole_clusters.collect::<Result<_>>()?,
        parameters: counted + model.treatments,
        correction: correction(model.treatments),
        residuals: panel.restore(&regression.residuals),
        partialled: restore(&responses),
        fitted_treatments: restore(&regression.fitted_treatments),
        coefficients: regression.coefficients,
        scores: regression.scores,
        bread: regression.bread,
        vcov: covariance.vcov,
        one_way: covariance.one_way,
        // They are at least 1, and undefined where one cluster alone identifies the effect.
        degrees_of_freedom: degrees.into_iter().flatten().map(|df| df.max(1.0)).collect(),
        influence,
    })
}
