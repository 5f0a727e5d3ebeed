//! From ratings, events and comparisons in any order to a `Dataset`.

mod collect;
mod layout;
mod numbered;

pub use collect::DatasetBuilder;
