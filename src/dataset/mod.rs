//! Rankings and catalogue in memory, and the generator.

mod behaviour;
mod builder;
mod catalogue;
mod comparisons;
mod encoding;
pub mod generate;
mod histories;
mod id_encoding;
mod sample;
mod scale;
mod subset;
mod table;
mod without;

pub use builder::DatasetBuilder;
pub use catalogue::{Catalogue, Item};
pub use comparisons::Comparison;
pub use histories::Logged;
pub use scale::Scale;
pub use table::{Dataset, Row};
pub use without::reset;
