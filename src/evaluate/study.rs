//! What the experiments share: the data, the split of its users, and the models fitted to all training users.

use std::cell::OnceCell;
use std::sync::Arc;

use super::Settings;
use super::holdout::Holdout;
use super::round::Round;
use crate::dataset::Dataset;
use crate::estimator::EstimatorError;
use crate::estimator::adaptive::{Adaptive, AdaptiveSettings};
use crate::progress::{Cancelled, Progress};

/// Why an experiment has no findings.
#[derive(Clone, Debug)]
pub enum Stop {
    /// The text says what the data lacks.
    Unsupported(String),
    Cancelled,
}

impl From<Cancelled> for Stop {
    fn from(_: Cancelled) -> Self {
        Self::Cancelled
    }
}

impl From<EstimatorError> for Stop {
    fn from(error: EstimatorError) -> Self {
        Self::Unsupported(format!("an estimator refused this data: {error}"))
    }
}

pub struct Study<'a> {
    pub data: Arc<Dataset>,
    pub settings: &'a Settings,
    pub progress: &'a dyn Progress,
    holdout: OnceCell<Result<Holdout, Stop>>,
    full_round: OnceCell<Result<Round, Stop>>,
}

impl<'a> Study<'a> {
    pub fn new(data: Arc<Dataset>, settings: &'a Settings, progress: &'a dyn Progress) -> Self {
        Self { data, settings, progress, holdout: OnceCell::new(), full_round: OnceCell::new() }
    }

    pub fn holdout(&self) -> Result<&Holdout, Stop> {
        self.holdout.get_or_init(|| Holdout::new(&self.data, self.settings)).as_ref().map_err(Stop::clone)
    }

    /// The models of all training users.
    pub fn full_round(&self) -> Result<&Round, Stop> {
        let round = || Round::new(self, self.holdout()?.training.len());
        self.full_round.get_or_init(round).as_ref().map_err(Stop::clone)
    }
}

/// As the service would fit it.
pub fn fit_adaptive(data: &Arc<Dataset>, seed: u64, progress: &dyn Progress) -> Result<Adaptive, Cancelled> {
    Adaptive::fit(Arc::clone(data), &AdaptiveSettings { seed, ..AdaptiveSettings::default() }, progress)
}

/// Probabilities that sum to more than 1 would earn a score that no honest model can.
pub fn check_distribution(probabilities: &[f64]) -> Result<(), Stop> {
    let total: f64 = probabilities.iter().sum();
    if (total - 1.0).abs() < 1e-3 {
        return Ok(());
    }
    Err(Stop::Unsupported(format!("a model's probabilities sum to {total}, which is a fault in rankwise")))
}

/// 10, 30, 100, 300 and so on from `least`, ending with `all`.
pub fn training_sizes(least: usize, all: usize) -> Vec<usize> {
    let round_numbers = (1..9).flat_map(|power| [1, 3].map(|digit| digit * 10usize.pow(power)));
    round_numbers.filter(|size| (least..=all / 2).contains(size)).chain([all]).collect()
}
