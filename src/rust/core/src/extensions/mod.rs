//! This package's extensions of the paper's estimator.

pub mod check;
pub mod confounding;
pub mod interactive;
pub mod ridge;
