//! The effect of the treatments, and all that is known of its error.

use crate::error::{require, Result};
use crate::extensions::ridge::Shrinkage;
use crate::extensions::{Errors, Fitted};
use crate::inference::{effective_clusters, FirstStage, Instruments};
use crate::inference::{AndersonRubin, Overidentification, Regression, Sandwich, Scores};
use crate::linalg::{norm, Matrix};
use crate::sample::Panel;
use crate::spec::VarianceKind;

/// The estimate and its variance. Rows are in the sample's order and in the data's unweighted scale.
#[derive(Clone, Debug, Default)]
pub struct TreatmentEffect {
    /// NaN, like all that follows from them, where too few instruments were chosen.
    pub coefficients: Vec<f64>,
    pub vcov: Matrix,
    /// Those of each treatment's t test.
    pub degrees_of_freedom: Vec<f64>,
    /// For each treatment, the dimension of two-way clusters whose larger variance is reported.
    pub one_way: Vec<Option<usize>>,
    pub effective_clusters: Vec<f64>,
    /// For each treatment, the dimension and the cluster that alone identifies it, if one does.
    pub sole_clusters: Vec<Option<(usize, usize)>>,
    /// k, the rank of the regression with the effects nested in the clusters counted as one.
    pub parameters: usize,
    /// Clusters × treatments: what the score bootstrap multiplies. See [`crate::Spec::corrects_scores`].
    pub scores: Matrix,
    /// What turns the sum of the squared `scores` into a variance.
    pub correction: f64,
    /// The kind of error that a k-step replicate has: CR1, or CR0 in a fit of that kind.
    pub plain_errors: Vec<f64>,
    /// (D̂'D̂)⁻¹, with weights of mean 1.
    pub bread: Matrix,
    pub residuals: Vec<f64>,
    /// Those of a smaller regression, where they stand for the errors.
    pub pooled_residuals: Option<Vec<f64>>,
    pub shrinkage: Option<Shrinkage>,
    /// The responses, free of the effects, the factors and the controls.
    pub partialled: Matrix,
    /// D̂: the partialled treatments, or the part of them that the instruments explain.
    pub fitted_treatments: Matrix,
    /// One per treatment, if there are instruments.
    pub first_stages: Vec<FirstStage>,
    pub anderson_rubin: Option<AndersonRubin>,
    pub overidentification: Option<Overidentification>,
}

impl TreatmentEffect {
    fn unidentified(partialled: Matrix, treatments: usize, panel: &Panel) -> Self {
        let unknown = |rows: usize| Matrix::from_fn(rows, treatments, |_, _| f64::NAN);
        Self {
            coefficients: unknown(1).into_values(),
            vcov: unknown(treatments),
            degrees_of_freedom: vec![(panel.clusters - 1) as f64; treatments],
            one_way: vec![None; treatments],
            effective_clusters: unknown(1).into_values(),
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

pub fn estimate_effect(fitted: &Fitted) -> Result<TreatmentEffect> {
    let (model, spec) = (&fitted.model, &fitted.spec);
    let (panel, watch, responses) = (model.panel(), model.watch, fitted.responses());
    let restore =
        |x: &Matrix| Matrix::from_columns(panel.rows(), x.columns().map(|x| panel.restore(x)));
    let Some(roles) = &model.roles else {
        return Ok(TreatmentEffect::unidentified(restore(responses), model.treatments, panel));
    };
    let needs_units = spec.variance.kind.is_cr2_or_cr3();
    require(!needs_units || panel.has_whole_clusters(), "this variance needs whole clusters")?;
    let regression = Regression::new(responses, roles)?;
    let weights = regression.weights(panel.rows());
    let errors = fitted.errors(spec.variance.kind)?;
    let sole_clusters = fitted.sole_clusters(&errors)?;
    let Errors { span, regressors, residuals } = errors;
    let is_pooled = fitted.cells.is_some() || fitted.ridge.is_some();
    let sandwich = Sandwich::new(span, spec.variance, watch)?;
    let adjusted = sandwich.weigh(weights.clone(), &regressors)?;
    let scores = match sandwich
        .leverage
        .as_ref()
        .filter(|_| spec.variance.kind == VarianceKind::Cr3 && !is_pooled)
    {
        Some(leverage) => {
            let shifts = leverage.jackknife(responses, roles, &regression.coefficients, watch)?;
            Scores(vec![shifts]).times(adjusted.multiple().sqrt())
        }
        None => adjusted.scores(&residuals),
    };
    let covariance = scores.variance();
    let plain = Scores::of(&weights, &residuals, panel).into_first();
    let plain_errors = plain.columns().map(|x| adjusted.correction().sqrt() * norm(x)).collect();
    let (scores, correction) = match spec.corrects_scores(panel) {
        true => (scores.into_first(), 1.0),
        false => (plain, adjusted.correction()),
    };

    let (mut first_stages, mut anderson_rubin, mut overidentification) = (Vec::new(), None, None);
    if roles.is_instrumented() {
        let instruments = Instruments::new(responses, &model.responses.residuals, roles)?;
        let adjusted = sandwich.weigh(instruments.weights(), &instruments.basis)?;
        first_stages = instruments.first_stages(&adjusted, &regression.bread);
        anderson_rubin = AndersonRubin::new(&instruments, &adjusted, &regression, panel, spec)?;
        let scores = match spec.corrects_scores(panel) {
            true => adjusted.scores(&residuals),
            false => Scores::of(&instruments.weights(), &residuals, panel),
        };
        overidentification =
            Overidentification::new(&instruments, &regression.coefficients, &scores);
    }
    let (degrees_of_freedom, parameters) = (adjusted.degrees()?, adjusted.parameters);
    drop(adjusted);
    Ok(TreatmentEffect {
        degrees_of_freedom,
        effective_clusters: weights.columns().map(|x| effective_clusters(x, panel)).collect(),
        sole_clusters,
        shrinkage: fitted.ridge.as_ref().map(|it| it.shrinkage),
        pooled_residuals: is_pooled.then(|| panel.restore(&residuals)),
        parameters,
        residuals: panel.restore(&regression.residuals),
        partialled: restore(responses),
        fitted_treatments: restore(&regression.fitted_treatments),
        coefficients: regression.coefficients,
        bread: regression.bread,
        vcov: covariance.vcov,
        one_way: covariance.one_way,
        scores,
        correction,
        plain_errors,
        first_stages,
        anderson_rubin,
        overidentification,
    })
}
