//! The factors of a panel with missing rows, or with weights that vary within a unit. This is our
//! extension: the paper's panels are balanced.
//!
//! They minimise the sum of squared residuals of equation (2.6) over the observed rows, jointly
//! with the fixed effects. `nested` chooses K, `descent` finds the minimum, and `shrunken` gives
//! the fit that is used where there is none.

mod anderson;
mod axes;
mod descent;
mod exact;
mod filled;
mod gradient;
mod loadings;
mod nested;
mod observed;
mod own;
mod shrunken;

pub use axes::{Axes, SPARE_VECTORS};
pub use descent::{minimise, principal_axes};
pub use exact::fewer_exact_factors;
pub use nested::NestedFits;
pub use observed::{has_steady_weights, Observed};
pub use shrunken::{shrink, shrink_roughly};
