//! A row for each game, or for each vote between two items.

mod evidence;
mod outcome;
mod reader;

pub use evidence::weigh;
