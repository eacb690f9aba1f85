//! Hansen and Liao's factor-lasso and k-step bootstrap. This crate knows nothing of R.
//!
//! Start at [`fit`], which reads like the paper's algorithm, and at [`bootstrap::kstep`].
//! Parallel work runs on the caller's rayon pool, and no result depends on that pool's size.

pub mod bootstrap;
pub mod inference;
pub mod linalg;
pub mod simulate;

mod copies;
mod error;
mod estimator;
mod extensions;
mod factors;
mod fill;
mod job;
mod lasso;
mod projection;
mod sample;
mod selection;
mod spec;

pub use copies::{find_copies, Restatement};
pub use error::{Absorbing, Error, Result};
pub use estimator::{fit, fit_each, joint_degrees, refit, sup_score};
pub use estimator::{Choices, Fit, TreatmentEffect};
pub use extensions::check::{Check, Comparison};
pub use extensions::confounding::{confounding, Benchmark, Confounding, Strength};
pub use extensions::ridge::Shrinkage;
pub use factors::Factors;
pub use fill::fill;
pub use job::{memory, Watch};
pub use lasso::Steps;
pub use projection::within::{DropReason, Screening};
pub use sample::{AbsorbedTerm, Adoption, Column, Compare, Data, Values};
pub use selection::{Equation, Selection};
pub use spec::{
    FactorCount, FactorRule, FixedEffects, Guard, Method, Spec, Tuning, Variance, VarianceKind,
};
