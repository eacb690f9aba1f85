//! Everything that is projected out before the lasso: fixed effects, factors and `always` variables.

pub(crate) mod absorber;
pub(crate) mod partial;
mod redundancy;
pub(crate) mod span;
pub(crate) mod within;
