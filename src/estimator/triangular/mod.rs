//! The paper's estimator: uniform completions of each ranking, smoothed by a triangular kernel in Kendall's tau.
//!
//! `closed` serves the bandwidths at which the kernel is linear in the distance, and `enumerated` the others.
//! `view` turns either into the answers of an `Estimator`.

mod budget;
mod cache;
mod closed;
mod conjunction;
mod density;
mod enumerated;
mod kernel;
mod layout;
mod options;
mod survey;
#[cfg(test)]
mod tests;
mod universe;
mod view;

use std::sync::Arc;

use cache::Cache;
pub use enumerated::MAX_ENUMERATED_ITEMS;
pub use kernel::{KernelDescription, KernelTables};
pub use options::Options;
use universe::Universe;
pub use view::View;

use super::EstimatorError;
use crate::dataset::Dataset;

/// Computes nothing until it is asked.
pub struct Triangular {
    everything: Arc<Universe>,
    restricted: Cache<Vec<u32>, Universe, 16>,
}

impl Triangular {
    pub fn new(data: Arc<Dataset>) -> Self {
        Self { everything: Arc::new(Universe::new(data, None)), restricted: Cache::default() }
    }

    /// The estimator under some options. It refuses a bandwidth that has no exact answer.
    pub fn view(&self, options: &Options) -> Result<View<'_>, EstimatorError> {
        let data = &self.everything.data;
        let universe = match options.among.clone() {
            None => Arc::clone(&self.everything),
            Some(mut among) => {
                among.sort_unstable();
                among.dedup();
                if let Some(&unknown) = among.last().filter(|&&item| item as usize >= data.item_count()) {
                    return Err(EstimatorError::NotAmong(unknown));
                }
                self.restricted.get(among.clone(), || Universe::new(Arc::clone(data), Some(among)))
            }
        };
        View::new(data, universe, options)
    }
}
