//! The live layer: the log's latest events, which every new event joins without a refit.
//!
//! The `layer` stores them, and a `window` reads them as of one moment. It gives each item's decayed counts, the
//! `trending` items, and the `neighbours` of a person's items. `pooling` serves a ranker that has not learned from
//! those.

mod indices;
mod layer;
mod neighbours;
mod pooling;
#[cfg(test)]
mod tests;
mod trending;
mod verdicts;
mod window;

pub use indices::NewIndices;
pub use layer::{LiveEvent, LiveLayer};
pub use neighbours::Neighbours;
pub use pooling::Pooled;
pub use trending::Trend;
pub use window::{Audience, ItemActivity, SPANS, Window};
