//! Rankings and catalogue in memory, and the generator.

mod builder;
mod catalogue;
mod comparisons;
mod encoding;
pub mod generate;
mod histories;
mod id_encoding;
mod raters;
mod sample;
mod scale;
mod subset;
mod table;

pub use builder::DatasetBuilder;
pub use catalogue::{Catalogue, Item};
pub use comparisons::Comparison;
pub use histories::Logged;
pub use raters::Raters;
pub use scale::Scale;
pub use table::{Dataset, Row};

/// The part of a flat array that one owner has, given where each owner's ends. With no ends, every part is empty.
fn span(ends: &[usize], owner: u32) -> std::ops::Range<usize> {
    let end = |owner: usize| ends.get(owner).copied().unwrap_or(0);
    (owner as usize).checked_sub(1).map_or(0, end)..end(owner as usize)
}
