//! Rankings and catalogue in memory, the file readers and the generator.

mod builder;
mod catalogue;
mod encoding;
mod raters;
mod scale;
mod table;

pub use builder::DatasetBuilder;
pub use catalogue::{Catalogue, Item};
pub use raters::Raters;
pub use scale::Scale;
pub use table::{Dataset, Row};
