//! Estimates of a job's working memory, in doubles. They are sums of the large terms only.

use crate::factors::Factors;
use crate::guard::Width;
use crate::inference::leverage;
use crate::projection::absorber;
use crate::sample::{Data, Panel};
use crate::spec::{FactorCount, Method, Spec, Variance};

/// Columns of length N that any job needs for its indices, weights, residuals and working set.
const SPARE_COLUMNS: f64 = 40.0;

pub fn of_fit(data: &Data, panel: &Panel, spec: &Spec) -> f64 {
    let (rows, periods) = (panel.rows() as f64, panel.periods() as f64);
    let width = Width::of_guard(spec.guard, panel, data.controls.len());
    let factors = match Factors::count_for(spec) {
        None => 0,
        Some(FactorCount::Rule(_)) => spec.tuning.max_factors,
        Some(FactorCount::Exactly(k) | FactorCount::AtMost(k)) => k.max(spec.tuning.max_factors),
    }
    .max(width.factors)
    .min(panel.units().min(data.controls.len() * panel.periods()));
    let terms = periods * (factors as f64 + 1.0);
    let controls = data.controls.len() as f64 + f64::from(spec.method.penalises_factors()) * terms;
    let others = SPARE_COLUMNS + 6.0 * data.responses.len() as f64 + 2.0 * data.always.len() as f64;

    // Up to a quarter of the controls are copied for the final regression.
    let copied = (controls / 4.0).min(width.controls(panel.rows()) as f64);
    let mut total = rows * (controls + copied + others) + 2.0 * terms * controls;
    if factors > 0 {
        total += crate::factors::footprint(panel, data.controls.len(), factors);
    }
    total += absorber::footprint(panel, spec.effects, factors);
    let mut selected = data.controls.len().min(width.controls(panel.rows()));
    if spec.guard > 0.0 {
        total +=
            controls * selected as f64 + if controls <= rows { controls * controls } else { 0.0 };
    }
    if spec.method == Method::Ols {
        selected = data.controls.len().min(panel.rows());
        total += (selected as f64).powi(2);
    }
    if matches!(spec.variance, Variance::Cr2 | Variance::Cr3) {
        total += leverage::footprint(panel, spec.effects, factors, selected + data.always.len());
        total += panel.clusters as f64 * (data.responses.len() as f64).powi(2);
    }
    total
}
