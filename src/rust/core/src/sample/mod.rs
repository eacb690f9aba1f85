//! The input, and its shape.

mod data;
mod panel;

pub use data::{Column, Data, Values};
pub(crate) use panel::Panel;
