//! Every method fitted to one number of training users, and scored on the hidden items of the test users.

use std::sync::Arc;

use rayon::prelude::*;

use super::baselines::{self, Baseline};
use super::holdout::{Case, HELD_OUT, Target};
use super::metrics::{Calibration, Total, best_of, log_loss};
use super::results::Measure;
use super::study::{Stop, Study, check_distribution, fit_adaptive};
use crate::dataset::Dataset;
use crate::estimator::adaptive::Adaptive;
use crate::estimator::triangular::{MOST_ENUMERATED_ITEMS, Options, Triangular, View};
use crate::estimator::{EstimatorError, Loss};
use crate::progress::{Cancelled, Progress};
use crate::ranking::kendall::pair_count;

pub const METHODS: [&str; 5] = ["adaptive", "triangular", "vector similarity", "correlation", "NMF"];
pub const LOSSES: [(&str, Measure, Loss); 3] = [
    ("zero_one", Measure::loss("0/1 loss"), Loss::ZeroOne),
    ("absolute", Measure::loss("absolute loss"), Loss::Absolute),
    ("asymmetric", Measure::loss("asymmetric loss"), Loss::Asymmetric),
];
pub const LOG_LOSS: Measure = Measure::loss("log loss");
const MOST_VALIDATION_USERS: usize = 200;

/// How one method fared with one user's hidden items.
#[derive(Default)]
pub struct Outcome {
    /// By `LOSSES`. One that does not fit the levels stays 0.
    pub losses: [f64; 3],
    pub log_loss: f64,
    pub calibration: Calibration,
    hidden: usize,
}

impl Outcome {
    fn new(target: &Target, case: &Case, forecasts: &[Vec<f64>]) -> Self {
        let (classes, mut outcome) = (target.classes(case), Self { hidden: case.hidden.len(), ..Self::default() });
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

fn outcomes(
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

/// The paper's estimator at one bandwidth.
pub struct Paper {
    estimator: Triangular,
    options: Options,
    /// N.
    reach: f64,
}

impl Paper {
    fn new(data: &Arc<Dataset>, options: Options) -> Self {
        Self { estimator: Triangular::new(Arc::clone(data)), options, reach: pair_count(data.item_count()) }
    }

    /// The default, signed kernels ever closer to the limit of N/2, and on a few items truncated ones.
    fn candidates(n: usize) -> Vec<Options> {
        let reach = pair_count(n);
        let kernel = |bandwidth, signed| Options { bandwidth: Some(bandwidth), signed, among: None };
        let signed = [0.1, 0.01, 1e-3, 1e-4, 1e-6].map(|excess| kernel(reach * (1.0 + excess) / 2.0, true));
        let truncated = [1.0, 1.5, 2.0, 3.0, 5.0, 8.0].into_iter().filter(|&h| n <= MOST_ENUMERATED_ITEMS && h < reach);
        [kernel(reach, false)].into_iter().chain(signed).chain(truncated.map(|h| kernel(h, false))).collect()
    }

    /// A person whom the bandwidth gives no positive probability is answered at 2N, which reaches everyone.
    pub fn ask<T>(&self, question: impl Fn(&View) -> Result<T, EstimatorError>) -> Result<T, EstimatorError> {
        match question(&self.estimator.view(&self.options)?) {
            Err(EstimatorError::Bandwidth(_)) => {
                question(&self.estimator.view(&Options { bandwidth: Some(2.0 * self.reach), ..Options::default() })?)
            }
            answer => answer,
        }
    }

    fn outcomes(&self, target: &Target, cases: &[Case]) -> Result<Vec<Outcome>, Stop> {
        outcomes(target, cases, |case| self.ask(|view| target.forecast(view, case)))
    }

    fn chosen_options(data: &Arc<Dataset>, target: &Target, validation: &[Case]) -> Result<Options, Stop> {
        let (mut candidates, mut losses) = (Self::candidates(data.item_count()), Vec::new());
        let mut paper = Self::new(data, Options::default());
        for options in &candidates {
            paper.options = options.clone();
            losses.push(paper.outcomes(target, validation)?.iter().map(|outcome| outcome.log_loss).sum());
        }
        Ok(candidates.swap_remove(best_of(&losses, LOG_LOSS)))
    }

    fn describe(&self) -> String {
        let bandwidth = self.options.bandwidth.unwrap_or(self.reach);
        match self.options.signed {
            true => format!("signed, h = {} N", (bandwidth / self.reach * 1e8).round() / 1e8),
            false if bandwidth < self.reach => format!("h = {bandwidth}"),
            false => "h = N".into(),
        }
    }
}

/// Shows the stages of a fit as parts of a larger one.
struct Within<'a>(&'a dyn Progress, String);

impl Progress for Within<'_> {
    fn report(&self, stage: &str, done: u64, total: u64) -> Result<(), Cancelled> {
        self.0.report(&format!("{} ({stage})", self.1), done, total)
    }
}

pub struct Round {
    pub training: Arc<Dataset>,
    pub adaptive: Adaptive,
    pub paper: Paper,
    /// By `METHODS`, then by test user.
    pub outcomes: Vec<Vec<Outcome>>,
    /// What validation chose, in words.
    pub choices: String,
}

impl Round {
    /// Settings are chosen on some of the training users, and each method is then fitted to all of them.
    pub fn new(study: &Study, size: usize) -> Result<Self, Stop> {
        let (holdout, seed) = (study.holdout()?, study.settings.seed);
        let (target, users) = (&holdout.target, &holdout.training[..size]);
        let stage = |method: usize| format!("predicting from {size} users with {}", METHODS[method]);
        let report = |method: usize| study.progress.report(&stage(method), method as u64, METHODS.len() as u64);
        let (validators, others) = users.split_at((size / HELD_OUT).min(MOST_VALIDATION_USERS));
        let validation = target.cases(&study.data, validators, study.settings);
        let [training, tuning] = [users, others].map(|users| Arc::new(study.data.subset(users)));

        let adaptive = fit_adaptive(&training, seed, &Within(study.progress, stage(0)))?;
        report(0)?;
        let mut all = vec![outcomes(target, &holdout.cases, |case| target.forecast(&adaptive.view(None)?, case))?];
        report(1)?;
        let paper = Paper::new(&training, Paper::chosen_options(&tuning, target, &validation)?);
        all.push(paper.outcomes(target, &holdout.cases)?);
        let mut choices = vec![format!("{} ({})", METHODS[1], paper.describe())];
        for (method, kind) in (2..).zip(baselines::KINDS) {
            report(method)?;
            let baseline = Baseline::fit(kind, target, &training, (&tuning, &validation), seed);
            all.push(outcomes(target, &holdout.cases, |case| Ok(baseline.forecast(case)))?);
            choices.push(format!("{} ({})", METHODS[method], baseline.choice));
        }
        Ok(Self { training, adaptive, paper, outcomes: all, choices: choices.join(", ") })
    }

    /// By method, then by test user.
    pub fn totals(&self, sum: impl Fn(&Outcome) -> f64) -> Vec<Vec<Total>> {
        let total = |outcome: &Outcome| Total { sum: sum(outcome), count: outcome.hidden as f64 };
        self.outcomes.iter().map(|users| users.iter().map(total).collect()).collect()
    }
}
