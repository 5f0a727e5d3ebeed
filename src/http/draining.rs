//! The while between SIGTERM and closing the listener, in which a load balancer learns to send requests elsewhere.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Problem;

#[derive(Clone, Default)]
pub struct Draining(Arc<AtomicBool>);

impl Draining {
    pub fn begin(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn has_begun(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }

    pub(super) fn check(&self) -> Result<(), Problem> {
        match self.has_begun() {
            true => Err(Problem::unavailable("shutting_down", "the server is stopping; ask another replica")),
            false => Ok(()),
        }
    }
}
