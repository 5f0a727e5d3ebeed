//! How an experiment ends early.

use crate::estimator::EstimatorError;
use crate::progress::Cancelled;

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

/// Probabilities that sum to more than 1 would earn a score that no honest model can.
pub fn check_distribution(probabilities: &[f64]) -> Result<(), Stop> {
    let total: f64 = probabilities.iter().sum();
    if (total - 1.0).abs() < 1e-3 {
        return Ok(());
    }
    Err(Stop::Unsupported(format!("a model's probabilities sum to {total}, which is a fault in rankwise")))
}
