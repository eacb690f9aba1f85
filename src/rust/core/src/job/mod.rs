//! What governs a job: its memory, its progress and its stop flag.

pub(crate) mod footprint;
pub mod memory;
mod watch;

pub use watch::Watch;
