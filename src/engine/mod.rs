//! The live model: the present snapshot, the writes that feed it, and the refits that replace it.

mod error;
mod follow;
mod freshness;
mod live;
mod model;
mod overlay;
mod refit;
mod snapshot;
mod start;
mod status;
#[cfg(test)]
mod tests;
mod users;
mod writer;

pub use error::EngineError;
pub use live::Engine;
pub use model::Model;
pub use snapshot::{Snapshot, StoredUser};
