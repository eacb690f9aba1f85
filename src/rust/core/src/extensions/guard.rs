//! What a guard adds before the final regression: more factors, and with the forward guard more
//! controls. [`crate::Guard`] says how many.

use crate::error::Result;
use crate::estimator::{extract_factors, Sample};
use crate::factors::{dimension, Factors};
use crate::projection::partial::Residuals;
use crate::sample::Roles;
use crate::selection::{forward_selection, Selection};
use crate::spec::Spec;

/// The factors that `spec` and its guard ask for.
pub fn factors(sample: &mut Sample, spec: &Spec) -> Result<Factors> {
    let most = dimension(sample.panel, sample.controls()) / 2;
    let least = spec.guard.factors(sample.panel.units()).min(most);
    extract_factors(sample, least.max(spec.guard.least_factors), spec)
}

/// Adds the controls that best predict the treatments, or else their instruments. None is chosen for
/// the outcome or for an endogenous treatment.
pub fn add_controls(selection: &mut Selection, residuals: &Residuals, spec: &Spec) -> Result<()> {
    let Residuals { freedom, responses, candidates, instruments, treatments, .. } = residuals;
    let count = spec.guard.controls(*freedom);
    if count == 0 {
        return Ok(());
    }
    let targets = match instruments.is_empty() {
        true => {
            responses.residuals.select(Roles::new(responses.norms.len(), *treatments).instruments)
        }
        false => candidates.residuals.select(selection.instruments.iter().copied()),
    };
    selection.guarded = forward_selection(residuals, &selection.selected, &targets, count)?;
    selection.selected.extend(&selection.guarded);
    selection.selected.sort_unstable();
    selection.selected.dedup();
    Ok(())
}
