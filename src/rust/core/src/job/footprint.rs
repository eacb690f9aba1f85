//! Estimates of a job's working memory, in doubles. They are sums of the large terms only.

use crate::factors::Factors;
use crate::linalg::Krylov;
use crate::sample::Panel;
use crate::spec::{FactorCount, Method, Spec, Variance};
use crate::Data;

/// Columns of length N that any job needs for its indices, weights, residuals and working set.
const SPARE_COLUMNS: f64 = 40.0;

pub fn of_fit(data: &Data, panel: &Panel, spec: &Spec) -> f64 {
    let (rows, units, periods) =
        (panel.rows() as f64, panel.units() as f64, panel.periods() as f64);
    let factors = match Factors::count_for(spec) {
        None => 0,
        Some(FactorCount::Rule(_)) => spec.tuning.max_factors,
        Some(FactorCount::Exactly(k) | FactorCount::AtMost(k)) => k.max(spec.tuning.max_factors),
    }
    .min(panel.units().min(data.controls.len() * panel.periods()));
    let terms = periods * (factors as f64 + 1.0);
    let controls = data.controls.len() as f64 + f64::from(spec.method.penalises_factors()) * terms;
    let others = SPARE_COLUMNS + 6.0 * data.responses.len() as f64 + 2.0 * data.always.len() as f64;
    let side = units.min(controls * periods);

    let mut total = rows * (controls + others) + 2.0 * terms * controls;
    if factors > 0 {
        let vectors = Krylov::capacity(factors + 1) as f64;
        total += side * side + 2.0 * vectors * if panel.regular { side } else { units };
    }
    if !panel.regular {
        total += 8.0 * rows * factors as f64;
        total += f64::from(spec.effects.unit) * (units * terms + 2.0 * units.min(terms).powi(2));
    }
    if spec.method == Method::Ols {
        total += rows * controls.min(rows);
    }
    if spec.variance == Variance::Cr3 {
        total += rows * terms + panel.clusters as f64 * (data.responses.len() as f64).powi(2);
    }
    total
}
