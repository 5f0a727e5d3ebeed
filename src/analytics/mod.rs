//! The paper's exploratory studies of the population. See docs/analytics.md.
//!
//! Each takes the chosen `items` in ascending order, so that ties which break by position break by id.

mod basis;
mod communities;
mod coverage;
pub mod graph;
pub mod leaderboard;
pub mod map;
pub mod pairwise;
pub mod rules;
#[cfg(test)]
mod tests;

pub use coverage::Coverage;
