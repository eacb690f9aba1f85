//! Factors of a panel with gaps or varying weights, by least squares on the observed cells with
//! the fixed effects inside the iteration.

mod anderson;
mod axes;
mod descent;
mod filled;
mod observed;
mod own;
mod path;
mod regression;
mod rivals;
mod shrunken;
mod slope;

pub use axes::{Axes, SPARE_VECTORS};
pub use descent::{minimise, principal_axes};
pub use observed::{has_steady_weights, Observed};
pub use path::Path;
pub use shrunken::{shrink, shrink_roughly};
