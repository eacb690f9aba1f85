//! The estimator, from data to the effect and its variance.

pub(crate) mod effect;
pub(crate) mod estimate;
pub(crate) mod footprint;
pub(crate) mod model;
pub(crate) mod refit;
pub(crate) mod sample;

pub use effect::TreatmentEffect;
pub use refit::{joint_degrees, refit, sup_score, Choices};
pub(crate) use sample::Sample;

use crate::error::Result;
use crate::extensions::check::{self, Check};
use crate::factors::Factors;
use crate::inference::concentration;
use crate::job::Watch;
use crate::projection::within::Screening;
use crate::sample::{Data, Panel};
use crate::selection::{double_selection, Selection};
use crate::spec::Spec;
use effect::estimate_effect;

/// A fitted model. Controls are numbered among those that the screening kept.
#[derive(Clone, Debug)]
pub struct Fit {
    pub screening: Screening,
    pub factors: Factors,
    /// For each factor, the unit with the largest share of its weighted squares, and that share.
    pub concentration: Vec<(usize, f64)>,
    pub selection: Selection,
    pub effect: TreatmentEffect,
    pub check: Option<Check>,
}

/// Runs the factor-lasso, or the variant of it that `spec.method` names.
pub fn fit(data: &Data, spec: &Spec, watch: &Watch) -> Result<Fit> {
    let panel = Panel::new(data)?;
    let mut sample = Sample::within(data, &panel, spec, watch)?;
    let factors = sample.factors(spec)?;
    let check = check::Plan::new(&mut sample, &factors, spec)?;
    finish(&mut sample, factors, spec, check)
}

/// The paper's last three steps, which a table of fits repeats, and the check.
fn finish(sample: &mut Sample, factors: Factors, spec: &Spec, check: check::Plan) -> Result<Fit> {
    let residuals = sample.partial_out(&factors.values, spec)?;
    let mut selection = double_selection(&residuals, spec)?.guarded(&residuals, spec)?;
    let model = sample.regression(residuals, &factors.values, &mut selection, spec)?;
    let pooled = sample.pooled(&model, spec)?;
    let effect = estimate_effect(&model, &pooled, spec)?;

    Ok(Fit {
        check: check.run(sample, (model, pooled), &selection, &effect)?,
        screening: sample.screening.clone(),
        concentration: concentration(&factors.values, sample.panel),
        factors,
        selection,
        effect,
    })
}

/// Fits the same sample in several ways, without the check. The `specs` must agree on the fixed
/// effects, the standardisation and whether instruments are selected.
pub fn fit_each(data: &Data, specs: &[Spec], watch: &Watch) -> Result<Vec<Result<Fit>>> {
    let panel = Panel::new(data)?;
    let Some(first) = specs.iter().find(|spec| footprint::admit(data, &panel, spec).is_ok()) else {
        let refusal = |spec| footprint::admit(data, &panel, spec).err().map(Err);
        return Ok(specs.iter().filter_map(refusal).collect());
    };
    let mut sample = Sample::within(data, &panel, first, watch)?;
    let factors = |spec| footprint::admit(data, &panel, spec).and_then(|()| sample.factors(spec));
    let each = specs.iter().zip(specs.iter().map(factors).collect::<Vec<_>>());
    Ok(each.map(|(spec, it)| finish(&mut sample, it?, spec, check::Plan::default())).collect())
}
