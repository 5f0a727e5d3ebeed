//! The losses of one method's forecasts on the hidden items.

use rayon::prelude::*;

use super::holdout::{Case, Target};
use super::metrics::{Calibration, log_loss};
use super::results::Measure;
use super::stop::{Stop, check_distribution};
use crate::estimator::{EstimatorError, Loss};

pub const LOSSES: [(&str, Measure, Loss); 3] = [
    ("zero_one", Measure::loss("0/1 loss"), Loss::ZeroOne),
    ("absolute", Measure::loss("absolute loss"), Loss::Absolute),
    ("asymmetric", Measure::loss("asymmetric loss"), Loss::Asymmetric),
];

/// How one method fared with one user's hidden items.
#[derive(Default)]
pub struct Outcome {
    /// By `LOSSES`. One that does not fit the levels stays 0.
    pub losses: [f64; 3],
    pub log_loss: f64,
    pub calibration: Calibration,
    pub hidden: usize,
}

impl Outcome {
    fn new(target: &Target, case: &Case, forecasts: &[Vec<f64>]) -> Self {
        let classes = target.classes(case);
        let mut outcome = Self { hidden: case.hidden.len(), ..Self::default() };
        for (forecast, &truth) in forecasts.iter().zip(&case.truths) {
            for (sum, (_, _, loss)) in outcome.losses.iter_mut().zip(&LOSSES) {
                *sum += loss.on(&classes).map_or(0.0, |table| table.cost(table.decide(forecast).level, truth));
            }
            outcome.log_loss += log_loss(forecast[truth]);
            forecast.iter().enumerate().for_each(|(class, &p)| outcome.calibration.add(p, class == truth));
        }
        outcome
    }
}

pub fn outcomes(
    target: &Target,
    cases: &[Case],
    forecast: impl Fn(&Case) -> Result<Vec<Vec<f64>>, EstimatorError> + Sync,
) -> Result<Vec<Outcome>, Stop> {
    let outcome = |case: &Case| {
        let forecasts = forecast(case)?;
        forecasts.iter().try_for_each(|forecast| check_distribution(forecast))?;
        Ok(Outcome::new(target, case, &forecasts))
    };
    cases.par_iter().map(outcome).collect()
}
