//! Terms that the fit estimated and that no replicate estimates again: the forward guard's, and
//! absorbed effects. Neither is in the paper.
//!
//! A guarded fit's factors, `always` variables and added controls are partialled out once, and its
//! samples are drawn from what is left. Most of those factors are noise, which a new extraction
//! would replace by the units with the largest multipliers.
//!
//! Fitting such terms has shrunk the residuals from which samples are drawn, so α* − α̂ is too small,
//! and is inflated by as much. se* is not inflated, because the fit's own standard error comes from
//! the shrunken residuals too.

use super::lassos::BootstrapLasso;
use crate::error::Result;
use crate::inference::{Regression, Sandwich, Scores};
use crate::job::Watch;
use crate::linalg::{norm, Basis, Matrix};
use crate::projection::absorber::Absorber;
use crate::projection::partial::Residuals;
use crate::projection::span::Span;
use crate::sample::Panel;
use crate::selection::Selection;
use crate::spec::{Spec, Variance, VarianceKind};

/// Partials out the `always` variables and the guard's controls, drops them and the factors from
/// the model, and returns the controls' basis.
/// A candidate's thresholds shrink with its norm.
pub fn hold_guard(
    residuals: &mut Residuals,
    selection: &Selection,
    lassos: &mut [BootstrapLasso],
) -> Result<Basis> {
    residuals.remove_always()?;
    let Residuals { factors, responses, candidates, always, watch, .. } = residuals;
    let added = candidates.residuals.select(selection.guarded.iter().copied());
    let added = Basis::in_place(added, watch)?;
    let before = candidates.norms.clone();
    responses.remove(&added, watch)?;
    added.remove_from_all(&mut candidates.residuals, watch)?;
    candidates.clear_rounding();
    for BootstrapLasso { thresholds, coefficients, .. } in lassos {
        for (threshold, (before, &after)) in
            thresholds.iter_mut().zip(before.iter().zip(&candidates.norms))
        {
            *threshold = if after > 0.0 { *threshold * after / before } else { f64::INFINITY };
        }
        coefficients.retain(|entry| thresholds[entry.0].is_finite());
    }
    factors.retain(&[]);
    always.residuals.retain(&[]);
    for split in [responses, candidates, always] {
        split.coordinates = Matrix::zeros(0, split.residuals.cols());
    }
    Ok(added)
}

/// For each treatment, its CR2 error over its CR0 error. The guard's terms are many and, under
/// weights, fall mostly on a few clusters, which a count of them would miss.
pub fn inflation_for_guard(
    span: &Span,
    regression: &Regression,
    watch: &Watch,
) -> Result<Vec<f64>> {
    let sandwich =
        Sandwich::new(span, Variance { kind: VarianceKind::Cr2, by_rows: false }, watch)?;
    let (Regression { residuals, .. }, weights) =
        (regression, regression.weights(regression.residuals.len()));
    let plain = Scores::of(&weights, residuals, span.absorber.panel()).into_first();
    let regressors = Basis::of(regression.fitted_treatments.clone());
    let adjusted = sandwich.weigh(weights, &regressors)?.scores(residuals).into_first();
    let ratios = adjusted.columns().zip(plain.columns()).map(|(a, b)| norm(a) / norm(b));
    Ok(ratios.map(|ratio| if ratio.is_finite() { ratio } else { 1.0 }).collect())
}

/// The root of the degrees of freedom without the absorbed effects over those with them. Effects
/// `nested` in the clusters take nothing from a cluster's score, and the paper ignores the periods'.
pub fn inflation_for_absorbed(
    nested: usize,
    panel: &Panel,
    spec: &Spec,
    watch: &Watch,
) -> Result<f64> {
    if panel.absorbed.is_empty() {
        return Ok(1.0);
    }
    let effects = Absorber::of_effects(panel, spec.effects, watch)?.rank();
    let left = |parameters: usize| panel.rows().saturating_sub(parameters).max(1) as f64;
    Ok((left(effects.min(nested + panel.periods())) / left(effects)).sqrt())
}
