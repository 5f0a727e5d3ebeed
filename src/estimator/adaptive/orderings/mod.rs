//! Probabilities of orderings, for the population and for one person.

mod bandwidth;
mod completions;
mod dynamic_programme;
mod enumeration;
mod kernel;
mod margins;
mod mixture;
mod model;
mod noise;
mod personal;
mod plan;
mod population;
mod quadrature;
mod raking;
mod smoothing;
mod strata;
mod sum;
#[cfg(test)]
mod tests;

pub use completions::{Draws, sample};
pub use mixture::Mixture;
pub use model::{OrderingModel, Query};
pub use smoothing::check_bandwidth;
