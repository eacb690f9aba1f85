//! The input, and its shape.

mod cells;
mod comparison;
mod data;
mod grouping;
mod means;
mod panel;
mod roles;
mod window;

pub(crate) use cells::Cells;
pub use data::{AbsorbedTerm, Adoption, Column, Compare, Data, Values};
pub(crate) use grouping::Grouping;
pub(crate) use means::Means;
pub(crate) use panel::Panel;
pub(crate) use roles::Roles;
