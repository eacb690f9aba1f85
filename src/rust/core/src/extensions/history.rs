//! The outcome's history as a measure of the factors, in the spirit of synthetic control methods.
//!
//! Take the outcomes of the periods before the first adoption, less their unit and period means. A
//! unit's traits are their leading principal components, and its value in the last of those periods.
//! Each trait has an unpenalised slope in each later period.

use crate::error::{Error, Result};
use crate::estimator::Sample;
use crate::factors::{weighted, Decomposition};
use crate::job::Watch;
use crate::linalg::{multiply_by, norm, Basis, Matrix, RANK_TOLERANCE};
use crate::projection::absorber::Absorber;
use crate::projection::partial::clear_below;
use crate::sample::{Column, Data, Panel, Values};
use crate::spec::{FactorCount, FixedEffects, Method, Spec};
use std::collections::BTreeMap;

/// Has the `sample` absorb the traits × later periods that `spec` asks for, if any.
pub fn control_for(sample: &mut Sample, spec: &Spec) -> Result<()> {
    let (panel, watch) = (sample.panel, sample.watch);
    let mut terms = Matrix::default();
    if let Some(cells) = spec.cells(panel).filter(|_| spec.history > 0) {
        let mut outcome = vec![0.0; panel.rows()];
        panel.gather(sample.data.responses[0], &mut outcome);
        let (first, rows) = cells.before_adoption(panel);
        let traits = traits(&outcome, &rows, panel, spec, watch)?;
        let units = panel.units();
        let entry = |i: usize, k| if i / units < first { 0.0 } else { traits[(i % units, k)] };
        terms = Matrix::from_fn(units * panel.periods(), traits.cols(), entry);
    }
    sample.set_further_terms(terms);
    Ok(())
}

/// Units × traits, from the `outcome` in some `rows`. A unit that has none of them gets 0.
fn traits(
    outcome: &[f64],
    rows: &[usize],
    panel: &Panel,
    spec: &Spec,
    watch: &Watch,
) -> Result<Matrix> {
    // The total weight and weighted sum of each unit in each period: survey data have many rows.
    let (period, mut totals) = (panel.period(), BTreeMap::<_, (f64, f64)>::new());
    for &row in rows {
        let (total, weight) = (
            totals.entry((period[row], panel.unit[row])).or_default(),
            panel.root_weight[row].powi(2),
        );
        *total = (total.0 + weight, total.1 + weight * outcome[row]);
    }
    let (periods, period) = renumbered(totals.keys().map(|key| key.0));
    let (units, unit) = renumbered(totals.keys().map(|key| key.1));
    if periods.len() < 2 {
        return Err(Error::ShortHistory { periods: periods.len() });
    }
    let (weights, mut means): (Vec<f64>, Vec<f64>) =
        totals.values().map(|it| (it.0, it.1 / it.0)).unzip();
    let before = Panel::new(&Data {
        responses: vec![Column::Sample(Values::Real(&means)); 2],
        treatments: 1,
        rows: (0..means.len()).collect(),
        cluster: unit.clone(),
        unit,
        period,
        weights: Some(&weights),
        ..Data::default()
    })?;

    let effects = FixedEffects { unit: true, period: true };
    multiply_by(&before.root_weight, &mut means);
    let floor = 1e-10 * norm(&means);
    Absorber::of_effects(&before, effects, watch)?.residualise(&mut means);
    if clear_below(floor, &mut means) == 0.0 {
        return Ok(Matrix::zeros(panel.units(), 0));
    }
    let mut own = components(&means, &before, &Spec { effects, ..*spec }, watch)?;
    own.push(&last_value(&means, &own, &before));

    let mut traits = Matrix::zeros(panel.units(), own.cols());
    for (all, own) in traits.columns_mut().zip(own.columns()) {
        for ((&i, x), root) in units.iter().zip(own).zip(&before.unit_root_weight) {
            all[i] = x / root * panel.unit_root_weight[i];
        }
    }
    Ok(traits)
}

/// The weighted components of the demeaned `outcome`, fitted as the controls' are. A short history
/// gives all that it has.
fn components(outcome: &[f64], panel: &Panel, spec: &Spec, watch: &Watch) -> Result<Matrix> {
    let outcome = Matrix::from_slice(outcome.len(), 1, outcome);
    let mut count = spec.history.min(panel.periods() - 1);
    loop {
        let spec =
            Spec { method: Method::Factor, factor_count: FactorCount::Exactly(count), ..*spec };
        match Decomposition::default().widened(0, &outcome, panel, &spec, watch) {
            Err(
                Error::TooManyFactors { available: fewer, .. } | Error::TiedFactors { fewer, .. },
            ) => count = fewer,
            factors => return Ok(weighted(&factors?.values, panel)),
        }
    }
}

/// What the `components` leave of the last period's `outcome`, and 0 for a unit with no row there.
fn last_value(outcome: &[f64], components: &Matrix, panel: &Panel) -> Vec<f64> {
    let rows = panel.period_rows().last().unwrap_or_default();
    let (by_row, mut left) = (panel.expand(components), outcome[rows.clone()].to_vec());
    let columns = by_row.columns().chain([&panel.root_weight[..]]).map(|x| &x[rows.clone()]);
    let floor = RANK_TOLERANCE * norm(&left);
    Basis::of(Matrix::from_columns(rows.len(), columns)).remove_from(&mut left);
    clear_below(floor, &mut left);
    let mut by_unit = vec![0.0; panel.units()];
    for (row, x) in rows.zip(left) {
        by_unit[panel.unit[row]] =
            x / panel.root_weight[row] * panel.unit_root_weight[panel.unit[row]];
    }
    by_unit
}

/// The distinct `codes` in order, and each one's place among them.
fn renumbered(codes: impl Iterator<Item = usize> + Clone) -> (Vec<usize>, Vec<usize>) {
    let mut distinct = Vec::from_iter(codes.clone());
    distinct.sort_unstable();
    distinct.dedup();
    let places = codes.map(|code| distinct.partition_point(|&it| it < code)).collect();
    (distinct, places)
}
