//! rankwise is an HTTP recommendation service that answers with probabilities.

pub mod analytics;
pub mod binary;
pub mod cli;
pub mod dataset;
pub mod engine;
pub mod estimator;
pub mod evaluate;
mod http;
pub mod numeric;
pub mod progress;
pub mod ranking;
pub mod settings;
pub mod store;
#[cfg(test)]
mod testing;
