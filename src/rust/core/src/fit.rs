//! The estimator, from data to the effect and its variance.

use crate::check::Check;
use crate::error::{Error, Result};
use crate::factors::Factors;
use crate::inference::{concentration, estimate_effect, SupScore, TreatmentEffect};
use crate::job::{footprint, memory, Watch};
use crate::model::{Model, Outline};
use crate::prepare::Prepared;
use crate::projection::within::Screening;
use crate::sample::{Data, Panel};
use crate::selection::Selection;
use crate::spec::Spec;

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
    admit(data, &panel, spec)?;
    // A job with no room for the check goes unchecked.
    let checked = spec.check
        && memory::admit(footprint::of_fit(data, &panel, &Check::widest(spec)), spec.memory_limit)
            .is_ok();

    let mut sample = Prepared::new(data, &panel, spec, watch)?;
    let outline = Outline::new(&mut sample, spec)?;
    let wider = if checked { Check::outlines(&mut sample, &outline, spec)? } else { [None, None] };
    let mut fit = estimate(&mut sample, spec, outline)?;
    if spec.check {
        fit.check = Some(Check::run(&mut sample, &fit, spec, wider)?);
    }
    Ok(fit)
}

/// Fits the same sample in several ways, without the check. The `specs` must agree on the fixed
/// effects, the standardisation and whether instruments are selected.
pub fn fit_each(data: &Data, specs: &[Spec], watch: &Watch) -> Result<Vec<Result<Fit>>> {
    let panel = Panel::new(data)?;
    let mut sample = None;
    let mut outline = |spec: &Spec| {
        admit(data, &panel, spec)?;
        let sample = match &mut sample {
            Some(sample) => sample,
            none => none.insert(Prepared::new(data, &panel, spec, watch)?),
        };
        Outline::new(sample, spec)
    };
    let outlines: Vec<Result<Outline>> = specs.iter().map(&mut outline).collect();
    let fits = specs.iter().zip(outlines).map(|(spec, outline)| {
        let outline = outline?;
        estimate(sample.as_mut().expect("an outline comes from the sample"), spec, outline)
    });
    Ok(fits.collect())
}

/// The ingredients of the sup-score test for the fit with this [`Screening::fingerprint`].
pub fn sup_score(data: &Data, spec: &Spec, fingerprint: u32, watch: &Watch) -> Result<SupScore> {
    let panel = Panel::new(data)?;
    admit(data, &panel, spec)?;
    let mut sample = Prepared::new(data, &panel, spec, watch)?;
    if sample.screening.fingerprint != fingerprint {
        return Err(Error::DataChanged);
    }
    let outline = Outline::new(&mut sample, spec)?;
    SupScore::new(&Model::choose(&mut sample, spec, outline)?, &panel, spec, watch)
}

fn admit(data: &Data, panel: &Panel, spec: &Spec) -> Result<()> {
    spec.validate(data, panel)?;
    memory::admit(footprint::of_fit(data, panel, spec), spec.memory_limit)
}

fn estimate(sample: &mut Prepared, spec: &Spec, outline: Outline) -> Result<Fit> {
    let Prepared { panel, watch, .. } = *sample;
    let mut model = Model::choose(sample, spec, outline)?;
    let (responses, selected) = (model.responses(), model.take_selected(sample, spec));
    let mut chosen = model.selection.instruments.clone();
    let effect = estimate_effect(&model, responses, selected, &mut chosen, panel, spec, watch)?;
    let (factors, selection) =
        (model.factors, Selection { instruments: chosen, ..model.selection });
    let concentration = concentration(&factors.values, panel);
    let screening = sample.screening.clone();
    Ok(Fit { screening, factors, concentration, selection, effect, check: None })
}
