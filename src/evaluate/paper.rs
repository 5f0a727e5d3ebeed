//! The triangular estimator, with its bandwidth chosen on validation users.

use std::sync::Arc;

use super::holdout::{Case, Target};
use super::metrics::{LOG_LOSS, best_of};
use super::outcome::{Outcome, outcomes};
use super::stop::Stop;
use crate::dataset::Dataset;
use crate::estimator::EstimatorError;
use crate::estimator::triangular::{MAX_ENUMERATED_ITEMS, Options, Triangular, View};
use crate::ranking::kendall::pair_count;

/// The paper's estimator at one bandwidth.
pub struct Paper {
    estimator: Triangular,
    options: Options,
    /// N, the number of pairs of items.
    pairs: f64,
}

impl Paper {
    pub fn new(data: &Arc<Dataset>, options: Options) -> Self {
        Self { estimator: Triangular::new(Arc::clone(data)), options, pairs: pair_count(data.item_count()) }
    }

    /// The default, signed kernels ever closer to the limit of N/2, and on a few items truncated ones.
    fn candidates(n: usize) -> Vec<Options> {
        let pairs = pair_count(n);
        let kernel = |bandwidth, signed| Options { bandwidth: Some(bandwidth), signed, among: None };
        let signed = [0.1, 0.01, 1e-3, 1e-4, 1e-6].map(|excess| kernel(pairs * (1.0 + excess) / 2.0, true));
        let truncated = [1.0, 1.5, 2.0, 3.0, 5.0, 8.0].into_iter().filter(|&h| n <= MAX_ENUMERATED_ITEMS && h < pairs);
        [kernel(pairs, false)].into_iter().chain(signed).chain(truncated.map(|h| kernel(h, false))).collect()
    }

    /// A person to whom the bandwidth gives no positive probability is answered at 2N, which covers every ranking.
    pub fn ask<T>(&self, question: impl Fn(&View) -> Result<T, EstimatorError>) -> Result<T, EstimatorError> {
        match question(&self.estimator.view(&self.options)?) {
            Err(EstimatorError::Bandwidth(_)) => {
                question(&self.estimator.view(&Options { bandwidth: Some(2.0 * self.pairs), ..Options::default() })?)
            }
            answer => answer,
        }
    }

    pub fn outcomes(&self, target: &Target, cases: &[Case]) -> Result<Vec<Outcome>, Stop> {
        outcomes(target, cases, |case| self.ask(|view| target.forecast(view, case)))
    }

    pub fn chosen_options(data: &Arc<Dataset>, target: &Target, validation: &[Case]) -> Result<Options, Stop> {
        let mut candidates = Self::candidates(data.item_count());
        let mut losses = Vec::new();
        let mut paper = Self::new(data, Options::default());
        for options in &candidates {
            paper.options = options.clone();
            losses.push(paper.outcomes(target, validation)?.iter().map(|outcome| outcome.log_loss).sum());
        }
        Ok(candidates.swap_remove(best_of(&losses, LOG_LOSS)))
    }

    pub fn describe(&self) -> String {
        let bandwidth = self.options.bandwidth.unwrap_or(self.pairs);
        match self.options.signed {
            true => format!("signed, h = {} N", (bandwidth / self.pairs * 1e8).round() / 1e8),
            false if bandwidth < self.pairs => format!("h = {bandwidth}"),
            false => "h = N".into(),
        }
    }
}
