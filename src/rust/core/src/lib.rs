//! Hansen and Liao's factor-lasso and k-step bootstrap. This crate knows nothing of R.
//!
//! Start at [`fit`], which reads like the paper's algorithm, and at [`bootstrap::kstep`].
//! Parallel work runs on the caller's rayon pool, and no result depends on that pool's size.

pub mod bootstrap;
pub mod inference;
pub mod linalg;
pub mod simulate;

mod check;
mod copies;
mod error;
mod factors;
mod fill;
mod fit;
mod guard;
mod job;
mod lasso;
mod model;
mod prepare;
mod projection;
mod sample;
mod selection;
mod spec;

pub use check::{Check, Comparison};
pub use copies::{find_copies, Restatement};
pub use error::{Absorbing, Error, Result};
pub use factors::Factors;
pub use fill::fill;
pub use fit::{fit, fit_each, sup_score, Fit};
pub use inference::{FirstStage, TreatmentEffect};
pub use job::{memory, Watch};
pub use lasso::Steps;
pub use projection::within::{DropReason, Screening};
pub use sample::{AbsorbedTerm, Column, Data, Values};
pub use selection::{Equation, Selection};
pub use spec::{FactorCount, FactorRule, FixedEffects, Method, Spec, Tuning, Variance};
