//! The live model: the present snapshot, the writes that feed it, and the refits that replace it.

mod audience;
mod error;
mod feed;
mod follow;
mod freshness;
mod housekeeping;
mod jobs;
mod listing;
mod live;
mod model;
mod new_items;
mod overlay;
mod people;
mod refit;
mod rules;
mod snapshot;
mod start;
mod status;
#[cfg(test)]
mod tests;
mod users;
mod writer;

pub use error::EngineError;
pub use listing::Listing;
pub use live::Engine;
pub use model::Model;
pub use people::{Occurrence, PersonBuilder};
pub use snapshot::{Snapshot, StoredUser};
