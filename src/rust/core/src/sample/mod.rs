//! The input, and its shape.

mod data;
mod grouping;
mod panel;
mod roles;

pub use data::{AbsorbedTerm, Column, Data, Values};
pub(crate) use grouping::Grouping;
pub(crate) use panel::Panel;
pub(crate) use roles::Roles;
