//! Every method fitted to one number of training users, and scored on the hidden items of the test users.

use std::sync::Arc;

use super::baselines::{self, Baseline, Validation};
use super::holdout::{HELD_OUT, Holdout};
use super::metrics::Total;
use super::outcome::{Outcome, outcomes};
use super::paper::Paper;
use super::settings::Settings;
use super::stop::Stop;
use crate::dataset::Dataset;
use crate::estimator::adaptive::{Adaptive, AdaptiveSettings};
use crate::progress::{Cancelled, Progress};

pub const METHODS: [&str; 5] = ["adaptive", "triangular", "vector similarity", "correlation", "NMF"];
const MAX_VALIDATION_USERS: usize = 200;

/// As the service would fit it.
pub fn fit_adaptive(data: &Arc<Dataset>, seed: u64, progress: &dyn Progress) -> Result<Adaptive, Cancelled> {
    Adaptive::fit(Arc::clone(data), &AdaptiveSettings { seed, ..AdaptiveSettings::default() }, progress)
}

/// Shows the stages of a fit as parts of a larger one.
struct Within<'a>(&'a dyn Progress, String);

impl Progress for Within<'_> {
    fn report(&self, stage: &str, done: u64, total: u64) -> Result<(), Cancelled> {
        self.0.report(&format!("{} ({stage})", self.1), done, total)
    }
}

/// What rounds of every size have in common.
pub struct Setup<'a> {
    pub data: &'a Dataset,
    pub holdout: &'a Holdout,
    pub settings: &'a Settings,
    pub progress: &'a dyn Progress,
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
    pub fn new(setup: &Setup, size: usize) -> Result<Self, Stop> {
        let holdout = setup.holdout;
        let seed = setup.settings.seed;
        let target = &holdout.target;
        let users = &holdout.training[..size];
        let stage = |method: usize| format!("predicting from {size} users with {}", METHODS[method]);
        let report = |method: usize| setup.progress.report(&stage(method), method as u64, METHODS.len() as u64);
        let (validators, others) = users.split_at((size / HELD_OUT).min(MAX_VALIDATION_USERS));
        let validation = target.cases(setup.data, validators, setup.settings);
        let [training, tuning] = [users, others].map(|users| Arc::new(setup.data.subset(users)));

        let adaptive = fit_adaptive(&training, seed, &Within(setup.progress, stage(0)))?;
        report(0)?;
        let mut all = vec![outcomes(target, &holdout.cases, |case| target.forecast(&adaptive.view(None)?, case))?];
        report(1)?;
        let paper = Paper::new(&training, Paper::chosen_options(&tuning, target, &validation)?);
        all.push(paper.outcomes(target, &holdout.cases)?);
        let mut choices = vec![format!("{} ({})", METHODS[1], paper.describe())];
        for (method, kind) in (2..).zip(baselines::KINDS) {
            report(method)?;
            let baseline =
                Baseline::fit(kind, target, &training, Validation { training: &tuning, cases: &validation }, seed);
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
