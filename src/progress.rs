//! How long jobs report where they are and learn that they should stop.

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("the work was cancelled")]
pub struct Cancelled;

pub trait Progress: Sync {
    /// `done` of `total` steps of `stage` are over. A total of 0 means that it is unknown.
    fn report(&self, stage: &str, done: u64, total: u64) -> Result<(), Cancelled>;
}

/// Shows nothing and never cancels.
pub struct Silent;

impl Progress for Silent {
    fn report(&self, _: &str, _: u64, _: u64) -> Result<(), Cancelled> {
        Ok(())
    }
}
