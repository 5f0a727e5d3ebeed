//! rankwise is an HTTP recommendation service that answers with probabilities.
//!
//! Its interfaces are the `rankwise` command and the HTTP API. The library only lets another binary embed the command.

#![cfg_attr(feature = "unstable-internals", allow(clippy::len_without_is_empty, reason = "nothing would call it"))]

mod cli;
mod csr;
mod engine;
mod evaluate;
mod http;
mod paged;
mod priority;
mod settings;
mod store;
#[cfg(test)]
mod testing;

#[cfg(not(feature = "unstable-internals"))]
mod analytics;
#[cfg(not(feature = "unstable-internals"))]
mod binary;
#[cfg(not(feature = "unstable-internals"))]
mod dataset;
#[cfg(not(feature = "unstable-internals"))]
mod estimator;
#[cfg(not(feature = "unstable-internals"))]
mod formats;
#[cfg(not(feature = "unstable-internals"))]
mod numeric;
#[cfg(not(feature = "unstable-internals"))]
mod progress;
#[cfg(not(feature = "unstable-internals"))]
mod ranking;

// For benches/ and fuzz/ only: nothing here is a stable interface.
#[cfg(feature = "unstable-internals")]
pub mod analytics;
#[cfg(feature = "unstable-internals")]
pub mod binary;
#[cfg(feature = "unstable-internals")]
pub mod dataset;
#[cfg(feature = "unstable-internals")]
pub mod estimator;
#[cfg(feature = "unstable-internals")]
pub mod formats;
#[cfg(feature = "unstable-internals")]
pub mod numeric;
#[cfg(feature = "unstable-internals")]
pub mod progress;
#[cfg(feature = "unstable-internals")]
pub mod ranking;

pub use cli::run;
