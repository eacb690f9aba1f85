//! The effect, its variance, and confidence sets.

mod anderson_rubin;
mod concentration;
mod effect;
mod first_stage;
mod intervals;
pub(crate) mod leverage;
mod regression;
mod sup_score;
mod variance;

pub(crate) use crate::projection::absorber::nested_parameters;
pub use anderson_rubin::AndersonRubin;
pub(crate) use concentration::concentration;
pub use effect::TreatmentEffect;
pub(crate) use effect::{estimate_effect, identify};
pub use first_stage::FirstStage;
pub use intervals::{joint_critical_value, Deviations};
pub(crate) use regression::{Regression, Roles};
pub use sup_score::SupScore;
pub(crate) use variance::Terms;

use crate::sample::Panel;

/// Stata's and fixest's G/(G − 1)·(N − 1)/(N − k), for k `parameters`.
pub(crate) fn small_sample_factor(panel: &Panel, parameters: usize) -> f64 {
    let (rows, clusters) = (panel.rows() as f64, panel.clusters as f64);
    clusters / (clusters - 1.0) * (rows - 1.0) / (rows - parameters as f64)
}
