//! Runs a job on worker threads while R's own thread reports progress and listens for Ctrl-C.

use crate::write;
use extendr_api::prelude::*;
use factorlasso_core::{memory, Error, Result, Watch};
use std::ffi::{c_int, c_void};
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::time::Duration;

const POLL: Duration = Duration::from_millis(50);

/// The value of `call`, or a description of its error or panic.
pub fn answer(call: impl FnOnce() -> Result<Robj>) -> Robj {
    match catch_unwind(AssertUnwindSafe(|| memory::guard(call))) {
        Ok(Ok(value)) => value,
        Ok(Err(error)) => write::error(&error),
        Err(panic) => {
            let owned = panic.downcast_ref::<String>().map(String::as_str);
            write::panic(owned.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown"))
        }
    }
}

/// Runs `job` on a pool of its own, since rayon's global pool hangs in a forked R process.
/// `progress` is an R function of the number of replicates done.
pub fn run<T: Send>(
    threads: usize,
    progress: Option<Function>,
    job: impl FnOnce(&Watch) -> Result<T> + Send,
) -> Result<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.max(1)).build();
    let pool = pool.map_err(|_| Error::Threads { asked: threads })?;
    let watch = &Watch::default();
    let (sender, receiver) = channel();
    let outcome = pool.in_place_scope(|scope| {
        scope.spawn(move |_| _ = sender.send(job(watch)));
        loop {
            match receiver.recv_timeout(POLL) {
                Err(RecvTimeoutError::Timeout) => {}
                // Only a panic disconnects, and the scope then resumes it on this thread.
                finished => return finished.ok(),
            }
            // R may take the interrupt while it draws the progress bar, and then that call fails.
            let report = |it: &Function| it.call(pairlist!(watch.done() as f64)).is_err();
            if interrupt_is_pending() || progress.as_ref().is_some_and(report) {
                watch.stop();
                return None;
            }
        }
    });
    outcome.unwrap_or(Err(Error::Interrupted))
}

/// Consumes a pending interrupt, which R code must signal again.
#[allow(unsafe_code)]
fn interrupt_is_pending() -> bool {
    extern "C" {
        fn R_CheckUserInterrupt();
        fn R_ToplevelExec(call: unsafe extern "C" fn(*mut c_void), data: *mut c_void) -> c_int;
    }
    unsafe extern "C" fn check(_: *mut c_void) {
        R_CheckUserInterrupt();
    }
    // SAFETY: this is R's main thread, and `R_ToplevelExec` stops the interrupt's long jump, which
    // crosses only `check`, a frame with nothing to drop.
    unsafe { R_ToplevelExec(check, std::ptr::null_mut()) == 0 }
}
