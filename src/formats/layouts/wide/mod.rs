//! A row for each person and a column for each item, as surveys arrive.

mod answers;
mod blocks;
mod evidence;
mod orderings;
mod reader;

pub use evidence::weigh;
