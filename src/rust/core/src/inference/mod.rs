//! From an estimate's weights to its errors, tests and confidence sets. Start at [`Sandwich`].

mod anderson_rubin;
mod concentration;
mod first_stage;
mod hotelling;
mod intervals;
pub(crate) mod leverage;
mod overidentification;
mod regression;
mod sandwich;
mod scores;
mod sup_score;

pub use anderson_rubin::AndersonRubin;
pub(crate) use concentration::{concentration, effective_clusters, sole_cluster};
pub use first_stage::FirstStage;
pub(crate) use first_stage::Instruments;
pub use hotelling::Hotelling;
pub use intervals::{joint_critical_values, wald_statistic};
pub(crate) use intervals::{normal_to_t, order_statistic, t_to_normal};
pub use overidentification::Overidentification;
pub(crate) use regression::Regression;
pub(crate) use sandwich::{small_sample_factor, Sandwich, Weights};
pub(crate) use scores::Scores;
pub use sup_score::SupScore;
