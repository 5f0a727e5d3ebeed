//! The Plackett-Luce kernel around a draw of someone's hidden scores.
//!
//! Plackett-Luce is the order of scores with Gumbel noise. At bandwidth b that noise has b² times the variance of the
//! model's own noise. The draw gives up as much variance, so that the spread of the scores stays as it was fitted.

use crate::estimator::EstimatorError;
use crate::estimator::adaptive::taste::Factors;

const GUMBEL_DEVIATION: f64 = 1.282_549_830_161_864;
/// Beyond this, single precision cannot hold the log weights.
const MAX_SHARPNESS: f64 = 1e6;

pub fn check_bandwidth(bandwidth: f64) -> Result<(), EstimatorError> {
    if bandwidth > 0.0 && bandwidth <= 1.0 {
        return Ok(());
    }
    Err(EstimatorError::Bandwidth(format!(
        "under `adaptive` it must be above 0 and at most 1, not {bandwidth}; \
         for a bandwidth in Kendall's tau, set `estimator` to `triangular`"
    )))
}

#[derive(Clone, Copy)]
pub struct Smoothing {
    /// The variance of the kernel's noise, on the hidden scale.
    variance: f32,
    /// The share of a known score's distance from its fitted value that is kept: √(1 − bandwidth²).
    kept: f32,
    /// The log weight for each unit of hidden score.
    pub sharpness: f32,
}

impl Smoothing {
    /// Near bandwidth 0 each draw keeps its own order. At 1 only its factors are kept.
    pub fn new(bandwidth: f64, factors: &Factors) -> Self {
        let deviation = bandwidth * f64::from(factors.deviation());
        Self {
            variance: deviation.powi(2) as f32,
            kept: (1.0 - bandwidth * bandwidth).sqrt() as f32,
            sharpness: (GUMBEL_DEVIATION / deviation).min(MAX_SHARPNESS) as f32,
        }
    }

    /// The deviation of the noise to draw for a score of this `variance`. The kernel supplies the rest.
    pub fn drawn_deviation(&self, variance: f32) -> f32 {
        (variance - self.variance).max(0.0).sqrt()
    }

    /// The centre of the kernel for a score that is known.
    pub fn shrunk(&self, fitted: f32, score: f32) -> f32 {
        fitted + self.kept * (score - fitted)
    }
}
