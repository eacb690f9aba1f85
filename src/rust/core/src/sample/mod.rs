//! The input, and its shape.

mod data;
mod grouping;
mod panel;

pub use data::{AbsorbedTerm, Column, Data, Values};
pub(crate) use grouping::Grouping;
pub(crate) use panel::Panel;
