//! rankwise is an HTTP recommendation service that answers with probabilities.

pub mod binary;
pub mod cli;
pub mod dataset;
pub mod estimator;
pub mod evaluate;
pub mod numeric;
pub mod progress;
pub mod ranking;
#[cfg(test)]
mod testing;
