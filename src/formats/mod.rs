//! Reads ratings, rankings, events and comparisons as people have them. docs/data-formats.md lists the forms.
//!
//! Bytes (`source`) become text (`text`), whose start shows the format (`detect`). Anything that has rows and columns
//! becomes a `table`, for which each of the `layouts` gives its evidence. Every reader streams into the `collector`,
//! which keeps the limits and writes the report.

mod advice;
mod archive;
mod ballots;
mod blt;
mod collector;
mod detect;
mod encoding;
mod error;
mod items;
mod json;
mod layouts;
mod load;
mod names;
mod netflix;
mod numbers;
mod options;
mod preflib;
mod rankings;
mod report;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod times;

pub use encoding::unicode_text;
pub use error::{ErrorKind, ReadError};
pub use load::load;
use options::Expect;
pub use options::{DateOrder, DecimalMark, Format, ReadOptions, Unranked};
pub use report::Report;
