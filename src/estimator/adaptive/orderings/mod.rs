//! Probabilities of orderings, for the population and for one person.

mod dynamic_programme;
mod enumeration;
mod mixture;
mod model;
mod personal;
mod plan;
mod population;
mod quadrature;
mod smoothing;
mod sum;
#[cfg(test)]
mod tests;

pub use mixture::Mixture;
pub use model::{OrderingModel, Query};
pub use population::{Draws, sample};
pub use smoothing::check_bandwidth;
