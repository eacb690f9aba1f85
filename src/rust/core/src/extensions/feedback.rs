//! The check for feedback: do the controls respond to earlier outcomes?
//!
//! If they do, factors from all periods bias the estimate, and factors from each period's past do
//! not. But the past measures weak factors poorly, so those two estimates can also differ without
//! feedback. Two more estimates tell the causes apart. Factors from each period's *future* are as
//! weak as the past's, but feedback biases them as it does the fit. And a wider guard adds to the
//! bias from feedback.

use super::check::Comparison;
use crate::error::Result;
use crate::estimator::{Estimate, Sample};
use crate::extensions::variants::{difference, test_variance};
use crate::extensions::{guard, Fitted};
use crate::footprint;
use crate::inference::Hotelling;
use crate::linalg::RANK_TOLERANCE;
use crate::selection::Selection;
use crate::spec::{FactorTiming, Guard, Spec};

/// The p-value at which the future's difference from the past is evidence enough.
const CLEAR: f64 = 0.001;
/// That at which it is, if a wider guard does not move the estimate towards the past's.
const SUGGESTIVE: f64 = 0.05;

/// The test of a guarded fit's `estimate` against that with past factors. An effect `differs` only
/// if feedback is the likely cause. For a fit without a guard, the ridge guard's estimate is
/// tested.
pub fn test(
    sample: &mut Sample,
    estimate: &Estimate,
    selection: &Selection,
    spec: &Spec,
) -> Result<Comparison> {
    let guard = if spec.guard.share > 0.0 {
        spec.guard
    } else {
        Guard { ridge: true, ..spec.guard.doubled() }
    };
    let mut fit = |guard, timing| {
        let weighted_components = spec.weighted_components && timing == FactorTiming::AllPeriods;
        let mut spec = Spec { guard, timing, weighted_components, ..*spec };
        spec.variance = test_variance(sample, &spec);
        footprint::admit(sample.data, sample.panel, &spec)?;
        let factors = guard::factors(sample, &spec)?;
        let fitted = Fitted::new(sample, &factors.values, Some(selection), &spec);
        fitted.map(|fitted| (fitted, factors.values.cols()))
    };
    let ridge = (guard != spec.guard).then(|| fit(guard, FactorTiming::AllPeriods)?.0.estimate());
    let ridge = ridge.transpose()?;
    let estimate = ridge.as_ref().unwrap_or(estimate);
    let (past, factors) = fit(guard, FactorTiming::Past)?;
    let controls = past.selection.selected.len();
    let named = |difference| Comparison { name: "feedback", factors, controls, difference };
    let against = |other: &Estimate| difference(other, past.estimate()?, &past, past.spec.variance);
    let mut test = against(estimate)?;
    if !test.differs.contains(&true) {
        return Ok(named(test));
    }
    let future = fit(guard, FactorTiming::Future)?.0.estimate()?;
    let second = against(&future)?;
    let wider = fit(guard.doubled(), FactorTiming::AllPeriods).and_then(|it| it.0.estimate()).ok();
    for (k, differs) in test.differs.iter_mut().enumerate() {
        // How far an estimate lies from the past's, as a multiple of how far the fit's does.
        let (from, own) = (test.coefficients[k], estimate.coefficients[k]);
        let place = |other: &Estimate| (other.coefficients[k] - from) / (own - from);
        let grows = wider.as_ref().is_none_or(|it| place(it) > 1.0 - RANK_TOLERANCE);
        let squared_t = Hotelling { hypotheses: 1, degrees: second.degrees_of_freedom[k] };
        let p_value = squared_t.tail(second.statistics[k].powi(2));
        *differs &= place(&future) > 0.0 && p_value < if grows { SUGGESTIVE } else { CLEAR };
    }
    Ok(named(test))
}
