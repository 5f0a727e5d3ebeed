//! Probabilities of orderings, for the population and for one person.

mod handful;
mod mixture;
mod orders;
mod personal;
mod plan;
mod population;
mod race;
mod smoothing;
mod sum;
#[cfg(test)]
mod tests;
mod walk;

pub use mixture::Mixture;
pub use orders::{Orders, Query};
pub use population::{Draws, sample};
pub use smoothing::check_bandwidth;
