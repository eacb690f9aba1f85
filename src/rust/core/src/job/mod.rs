//! What governs a job: its memory, its progress and its stop flag.

pub mod memory;
mod watch;

pub use watch::Watch;
