//! Hansen and Liao's factor-lasso and k-step bootstrap. This crate knows nothing of R.
//!
//! Start at [`fit`], which reads like the paper's algorithm, and at [`bootstrap::kstep`].
//! Parallel work runs on the caller's rayon pool, and no result depends on that pool's size.

pub mod bootstrap;
pub mod inference;
pub mod linalg;
pub mod memory;
pub mod simulate;

mod absorb;
mod data;
mod effect;
mod error;
mod factors;
mod fit;
mod footprint;
mod lasso;
mod panel;
mod partial;
mod selection;
mod spec;
mod watch;
mod within;

pub use data::{Column, Data, Values};
pub use effect::{Effect, FirstStage};
pub use error::{Absorbing, Error, Result};
pub use factors::Factors;
pub use fit::{fit, Fit};
pub use lasso::Steps;
pub use selection::{Equation, Selection};
pub use spec::{Effects, FactorCount, FactorRule, Method, Spec, Tuning, Variance};
pub use watch::Watch;
pub use within::{DropReason, Screening};
