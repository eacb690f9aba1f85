//! The drift check: does the estimate move by more than chance when the fit is made wider?
//!
//! Each estimate is w'y for weights w. If the fit left no confounder out, the difference from a
//! wider fit's estimate is (w − w_wider)'ε, whose variance the wider fit's residuals estimate.

use crate::error::{Error, Result};
use crate::fit::Fit;
use crate::guard::Width;
use crate::inference::{identify, Regression, Terms};
use crate::linalg::{add_multiple, norm, RANK_TOLERANCE};
use crate::model::{Model, Outline};
use crate::prepare::Prepared;
use crate::projection::absorber::Absorber;
use crate::spec::{Spec, Variance};

/// What the near comparison adds.
const NEAR_FACTORS: usize = 3;
const NEAR_CONTROLS: usize = 5;
/// The far comparison's guard, for a fit that has none.
const FAR_GUARD: f64 = 0.2;
/// The size of each comparison's test, shared among the treatments.
const SIZE: f64 = 0.01;

/// The comparisons; `None` where no wider fit is possible.
#[derive(Clone, Debug, Default)]
pub struct Check {
    pub near: Option<Comparison>,
    pub far: Option<Comparison>,
}

/// One wider fit. The vectors have an entry for each treatment.
#[derive(Clone, Debug)]
pub struct Comparison {
    pub factors: usize,
    pub controls: usize,
    pub coefficients: Vec<f64>,
    /// The standard error of the difference from the fit's estimate.
    pub errors: Vec<f64>,
    /// The size of the difference over that error.
    pub statistics: Vec<f64>,
    pub drifts: Vec<bool>,
}

impl Check {
    /// The spec of the far comparison, which needs the most memory.
    pub(crate) fn widest(spec: &Spec) -> Spec {
        let guard = if spec.guard > 0.0 { 2.0 * spec.guard } else { FAR_GUARD };
        Spec { guard, variance: Variance::Cr1, ..*spec }
    }

    /// The near and the far model for a fit with this `outline`.
    pub(crate) fn outlines(
        sample: &mut Prepared,
        outline: &Outline,
        spec: &Spec,
    ) -> Result<[Option<Outline>; 2]> {
        let guard = |share: f64| Width::of_guard(share, sample.panel, sample.controls);
        let factors = outline.factors.values.cols() + NEAR_FACTORS;
        let near = guard(spec.guard).extended(factors, NEAR_CONTROLS);
        let far = guard(Self::widest(spec).guard);
        let mut of_width = |width| if_possible(Outline::of_width(sample, spec, width));
        Ok([of_width(near)?, of_width(far)?])
    }

    pub(crate) fn run(
        sample: &mut Prepared,
        fit: &Fit,
        spec: &Spec,
        [near, far]: [Option<Outline>; 2],
    ) -> Result<Self> {
        let mut against = |outline: Option<Outline>| {
            let Some(outline) = outline.filter(|_| fit.effect.is_identified()) else {
                return Ok(None);
            };
            // Other instruments would move the estimate for a reason other than confounding.
            let outline = outline.with_instruments(&fit.selection.instruments);
            if_possible(compare(sample, fit, spec, outline)).map(Option::flatten)
        };
        Ok(Self { near: against(near)?, far: against(far)? })
    }
}

/// A wider fit that fails is no fault of the fit itself.
fn if_possible<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Error::Interrupted) => Err(Error::Interrupted),
        outcome => Ok(outcome.ok()),
    }
}

fn compare(
    sample: &mut Prepared,
    fit: &Fit,
    spec: &Spec,
    outline: Outline,
) -> Result<Option<Comparison>> {
    let Prepared { panel, watch, .. } = *sample;
    let mut model = Model::choose(sample, spec, outline)?;
    let mut responses = model.responses();
    let candidates = std::mem::take(&mut model.residuals.candidates.residuals);
    model.path.iter().for_each(|path| responses.remove_by(|x| path.remove_from(&candidates, x)));
    let (factors, selected) = (model.factors.values.cols(), &model.selection.selected);
    sample.take_back(candidates, factors, spec);

    let is_wider = factors > fit.factors.values.cols() || !model.selection.guarded.is_empty();
    let Some(path) = model.path.as_ref().filter(|_| is_wider) else { return Ok(None) };
    let mut instruments = model.selection.instruments.clone();
    let Some(roles) = identify(&mut responses, model.treatments, &mut instruments, spec)? else {
        return Ok(None);
    };
    let others = model.residuals.absorber.rank() + model.always.rank() + path.rank();
    let left = panel.rows().saturating_sub(others + roles.instruments.len());
    if left == 0 {
        return Ok(None);
    }
    let effects = Absorber::of_effects(panel, spec.effects, watch)?.rank();
    let share_left = left as f64 / (panel.rows() - effects) as f64;

    let wider = Regression::new(&responses.residuals, &roles, panel)?;
    let mut difference = wider.influence();
    add_multiple(-1.0, fit.effect.influence.values(), difference.values_mut());
    let variance = Terms::of(&difference, &wider.residuals, panel).variance(1.0 / share_left).vcov;
    let errors: Vec<f64> = (0..variance.rows()).map(|k| variance[(k, k)].sqrt()).collect();
    let statistic = |k: usize| {
        let shift = (wider.coefficients[k] - fit.effect.coefficients[k]).abs();
        // The same regression in another form, or a perfect fit, differs by rounding error alone.
        let rounding = norm(fit.effect.influence.col(k)) * model.residuals.responses.norms[0];
        if shift > RANK_TOLERANCE * rounding {
            shift / errors[k]
        } else {
            0.0
        }
    };
    let statistics: Vec<f64> = (0..errors.len()).map(statistic).collect();
    // By the quantile, since the distribution function of `distrs` overflows far in the tail.
    let tail = SIZE / (2 * errors.len()) as f64;
    let critical = -distrs::StudentsT::ppf(tail, (panel.clusters - 1) as f64);
    Ok(Some(Comparison {
        drifts: statistics.iter().map(|&statistic| statistic > critical).collect(),
        controls: selected.len(),
        coefficients: wider.coefficients,
        factors,
        errors,
        statistics,
    }))
}
