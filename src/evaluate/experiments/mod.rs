//! One file an experiment. Each entry of `EXPERIMENTS` becomes a section of every kind of output.

mod calibration;
mod likelihood;
mod lists;
mod next;
mod next_basket;
mod prediction;
mod replay;
mod rules;

use super::results::Findings;
use super::stop::Stop;
use super::study::Study;

pub struct Experiment {
    pub id: &'static str,
    pub(super) title: &'static str,
    /// What is measured, for someone who has not read the paper.
    pub(super) method: &'static str,
    pub(super) run: fn(&Study) -> Result<Findings, Stop>,
}

pub const EXPERIMENTS: &[Experiment] = &[
    likelihood::EXPERIMENT,
    prediction::EXPERIMENT,
    lists::EXPERIMENT,
    next::EXPERIMENT,
    replay::EXPERIMENT,
    calibration::EXPERIMENT,
    rules::EXPERIMENT,
];

const TRAINING_USERS: &str = "training users";
