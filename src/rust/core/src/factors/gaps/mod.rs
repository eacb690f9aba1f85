//! Factors of a panel with gaps or varying weights, by least squares on the observed cells with
//! the fixed effects inside the iteration.

mod anderson;
mod axes;
mod cells;
mod descent;
mod filled;
mod own;
mod path;
mod regression;
mod rivals;
mod shrunken;
mod slope;

pub use axes::{Axes, SPARE_VECTORS};
pub use cells::{has_steady_weights, Cells};
pub use descent::{minimise, principal_axes};
pub use path::Path;
pub use shrunken::{shrink, shrink_roughly};
