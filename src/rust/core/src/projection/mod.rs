//! Everything that is projected out before the lasso: fixed effects, factors and `always` variables.

pub(crate) mod absorber;
pub(crate) mod partial;
pub(crate) mod within;
