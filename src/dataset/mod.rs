//! Rankings and catalogue in memory, the file readers and the generator.

mod builder;
mod catalogue;
mod encoding;
pub mod generate;
mod raters;
pub mod read;
mod scale;
mod table;

pub use builder::DatasetBuilder;
pub use catalogue::{Catalogue, Item};
pub use raters::Raters;
pub use scale::Scale;
pub use table::Dataset;
