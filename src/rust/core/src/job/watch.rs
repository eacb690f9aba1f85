//! The link between a running job and whoever waits for it.

use crate::error::{Error, Result};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::Arc;

/// A stop flag and a progress count, shared between threads.
#[derive(Debug, Default)]
pub struct Watch {
    stopped: Arc<AtomicBool>,
    done: AtomicUsize,
}

impl Watch {
    /// Asks the job to end with [`Error::Interrupted`].
    pub fn stop(&self) {
        self.stopped.store(true, Relaxed);
    }

    /// The number of replicates finished so far.
    pub fn done(&self) -> usize {
        self.done.load(Relaxed)
    }

    /// A watch that stops when this one does, for a part of the job to keep.
    pub(crate) fn linked(&self) -> Self {
        Self { stopped: self.stopped.clone(), ..Self::default() }
    }

    pub(crate) fn advance(&self) {
        self.done.fetch_add(1, Relaxed);
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.stopped.load(Relaxed) {
            return Err(Error::Interrupted);
        }
        Ok(())
    }
}
