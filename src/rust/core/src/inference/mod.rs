//! The effect, its variance, and confidence sets.

mod anderson_rubin;
mod effect;
mod intervals;
mod jackknife;
mod regression;

pub use anderson_rubin::AndersonRubin;
pub(crate) use effect::estimate_effect;
pub use effect::{FirstStage, TreatmentEffect};
pub use intervals::{joint_critical_value, Deviations};
pub(crate) use jackknife::Jackknife;
pub(crate) use regression::{Regression, Roles};

use crate::projection::absorber::Absorber;
use crate::sample::Panel;
use crate::spec::FixedEffects;
use crate::{Result, Watch};

/// Stata's and fixest's G/(G − 1)·(N − 1)/(N − k), for k `parameters`.
pub(crate) fn small_sample_factor(panel: &Panel, parameters: usize) -> f64 {
    let (rows, clusters) = (panel.rows() as f64, panel.clusters as f64);
    clusters / (clusters - 1.0) * (rows - 1.0) / (rows - parameters as f64)
}

/// How many parameters k leaves out: the effects nested in the clusters count as one.
pub(crate) fn nested_parameters(
    panel: &Panel,
    effects: FixedEffects,
    watch: &Watch,
) -> Result<usize> {
    let nested = FixedEffects {
        unit: effects.unit && panel.nests(&panel.unit),
        period: effects.period && panel.nests(&panel.period()),
    };
    Ok(Absorber::of_effects(panel, nested, watch)?.rank().saturating_sub(1))
}
