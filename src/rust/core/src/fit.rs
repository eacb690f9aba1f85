//! The estimator, from data to the effect and its variance.

use crate::check::Check;
use crate::inference::{concentration, estimate_effect, SupScore, TreatmentEffect};
use crate::model::{Model, Outline};
use crate::prepare::{Prepared, Reuse};
use crate::sample::Panel;
use crate::{footprint, memory, Data, Error, Factors, Result, Screening, Selection, Spec, Watch};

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
    let panel = admitted(data, spec)?;
    // A job with no room for the check's copy of the controls goes unchecked.
    let checked = spec.check
        && memory::admit(footprint::of_checked_fit(data, &panel, spec), spec.memory_limit).is_ok();

    let mut sample = Prepared::new(data, &panel, spec, watch)?;
    let outline = Outline::new(&mut sample, spec)?;
    let wider = if checked { Check::outlines(&mut sample, &outline, spec)? } else { [None, None] };
    let mut fit = estimate(&mut sample, spec, outline, Reuse::when(checked))?;
    if spec.check {
        fit.check = Some(Check::run(&mut sample, &fit, spec, wider)?);
    }
    Ok(fit)
}

/// Fits the same sample in several ways, without the check. The `specs` must agree on the fixed
/// effects, the standardisation and whether instruments are selected.
pub fn fit_each(data: &Data, specs: &[Spec], watch: &Watch) -> Result<Vec<Result<Fit>>> {
    let Some(first) = specs.first() else { return Ok(Vec::new()) };
    let panel = Panel::new(data)?;
    let shared = |spec: &Spec| {
        spec.validate(data, &panel)?;
        let copy = footprint::of_controls(data, &panel);
        memory::admit(footprint::of_fit(data, &panel, spec) + copy, spec.memory_limit)
    };
    if specs.iter().any(|spec| shared(spec).is_err()) {
        return Ok(specs
            .iter()
            .map(|spec| fit(data, &Spec { check: false, ..*spec }, watch))
            .collect());
    }
    let mut sample = Prepared::new(data, &panel, first, watch)?;
    let outlines: Vec<_> = specs.iter().map(|spec| Outline::new(&mut sample, spec)).collect();
    let fits = specs.iter().zip(outlines).enumerate().map(|(k, (spec, outline))| {
        estimate(&mut sample, spec, outline?, Reuse::when(k + 1 < specs.len()))
    });
    Ok(fits.collect())
}

/// The ingredients of the sup-score test for the fit with this [`Screening::fingerprint`].
pub fn sup_score(data: &Data, spec: &Spec, fingerprint: u32, watch: &Watch) -> Result<SupScore> {
    let panel = admitted(data, spec)?;
    let mut sample = Prepared::new(data, &panel, spec, watch)?;
    if sample.screening.fingerprint != fingerprint {
        return Err(Error::DataChanged);
    }
    let outline = Outline::new(&mut sample, spec)?;
    SupScore::new(&Model::choose(&mut sample, spec, outline, Reuse::Never)?, &panel, spec, watch)
}

fn admitted(data: &Data, spec: &Spec) -> Result<Panel> {
    let panel = Panel::new(data)?;
    spec.validate(data, &panel)?;
    memory::admit(footprint::of_fit(data, &panel, spec), spec.memory_limit)?;
    Ok(panel)
}

fn estimate(sample: &mut Prepared, spec: &Spec, outline: Outline, reuse: Reuse) -> Result<Fit> {
    let Prepared { panel, watch, .. } = *sample;
    let model = Model::choose(sample, spec, outline, reuse)?;
    let (factors, mut selection) = (model.factors.clone(), model.selection.clone());
    let effect = estimate_effect(model, &mut selection.instruments, panel, spec, watch)?;
    let concentration = concentration(&factors.values, panel);
    let screening = sample.screening.clone();
    Ok(Fit { screening, factors, concentration, selection, effect, check: None })
}
