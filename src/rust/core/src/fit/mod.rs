//! From data to a finished fit: the paper's [`crate::estimator`], with the [`crate::extensions`]
//! that a spec asks for.

mod effect;
mod refit;

pub use effect::TreatmentEffect;
pub use refit::{joint_degrees, refit, sup_score};

use crate::error::Result;
use crate::estimator::Sample;
use crate::extensions::check::{Check, PreparedCheck};
use crate::extensions::variants::{Keeps, Variant, Variants};
use crate::extensions::{guard, Fitted};
use crate::factors::Factors;
use crate::footprint;
use crate::inference::concentration;
use crate::job::Watch;
use crate::projection::within::Screening;
use crate::sample::{Data, Panel};
use crate::selection::Selection;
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

/// Runs the factor-lasso, or the other method that `spec` names.
pub fn fit(data: &Data, spec: &Spec, watch: &Watch) -> Result<Fit> {
    let panel = Panel::new(data)?;
    let mut sample = Sample::within(data, &panel, spec, watch)?;
    let factors = guard::factors(&mut sample, spec)?;
    let check = spec.check.then(|| PreparedCheck::new(&mut sample, &factors, spec));
    let fitted = Fitted::new(&mut sample, &factors.values, None, spec)?;
    let fit = Fit::new(&sample, factors, &fitted)?;
    Ok(Fit { check: check.map(|it| it.run(&mut sample, fitted)).transpose()?, ..fit })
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
    let variants = specs.iter().map(|&spec| Variant { spec, keeps: Keeps::Nothing });
    let variants = Variants::prepare(&mut sample, None, variants);
    variants.fit(&mut sample, None, |sample, factors, fitted, _| Fit::new(sample, factors, fitted))
}

impl Fit {
    fn new(sample: &Sample, factors: Factors, fitted: &Fitted) -> Result<Self> {
        Ok(Self {
            screening: sample.screening.clone(),
            concentration: concentration(&factors.values, sample.panel),
            factors,
            selection: fitted.selection.clone(),
            effect: estimate_effect(fitted)?,
            check: None,
        })
    }
}
