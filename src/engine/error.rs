use crate::progress::Cancelled;
use crate::store::StoreError;

#[derive(Debug, thiserror::Error)]
pub enum EngineError {
    #[error("the model is not ready yet: {0}")]
    NotReady(String),
    #[error(
        "this server was started with --data, which serves a file read-only; import the file and serve the database to write"
    )]
    ReadOnly,
    #[error("this server was started with --no-fit; run `rankwise fit`, and it will load the new model")]
    DoesNotFit,
    #[error("too much work is waiting")]
    Busy,
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("the refit failed, and the old model stays: {0}")]
    RefitFailed(String),
    #[error("an internal error stopped the work; the log has the details")]
    Panicked,
}

impl From<Cancelled> for EngineError {
    fn from(cancelled: Cancelled) -> Self {
        Self::Store(cancelled.into())
    }
}
