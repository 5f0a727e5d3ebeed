//! The methods that the paper compares itself with.
//!
//! Those that predict ratings give one number, which `spread` turns into a distribution, so that they too can
//! choose the class of least expected loss.

mod factors;
pub mod mallows;
mod matrix;
mod neighbours;
mod sessions;
mod spread;

use rayon::prelude::*;

use self::factors::Factors;
use self::matrix::{Matrix, Predictor, values};
use self::neighbours::{Neighbours, Similarity};
pub use self::sessions::Sessions;
use self::spread::Spread;
use super::holdout::{Case, Target};
use super::metrics::{LOG_LOSS, best_of};
use crate::dataset::Dataset;

#[derive(Clone, Copy)]
pub enum Kind {
    Neighbours(Similarity),
    Factors,
}

pub const KINDS: [Kind; 3] =
    [Kind::Neighbours(Similarity::Vector), Kind::Neighbours(Similarity::Correlation), Kind::Factors];

#[derive(Clone, Copy)]
enum Setting {
    Neighbours(neighbours::Setting),
    Factors { penalty: f32 },
}

impl Kind {
    /// The first is the one to use if there are no validation users.
    fn settings(self) -> Vec<Setting> {
        match self {
            Self::Neighbours(similarity) => neighbours::Setting::all(similarity).map(Setting::Neighbours).collect(),
            Self::Factors => factors::PENALTIES.map(|penalty| Setting::Factors { penalty }).to_vec(),
        }
    }
}

impl Setting {
    fn fit(self, matrix: &Matrix, seed: u64) -> Box<dyn Predictor> {
        match self {
            Self::Neighbours(setting) => Box::new(Neighbours::new(matrix, setting)),
            Self::Factors { penalty } => Box::new(Factors::fit(matrix, penalty, seed)),
        }
    }

    fn describe(self) -> String {
        match self {
            Self::Neighbours(setting) => format!("power {}, damping {}", setting.power, setting.damping),
            Self::Factors { penalty } => format!("penalty {penalty}"),
        }
    }
}

/// Some of the training users, on whom a setting is chosen.
pub struct Validation<'a> {
    /// The other training users.
    pub training: &'a Dataset,
    pub cases: &'a [Case],
}

pub struct Baseline<'a> {
    target: &'a Target,
    predictor: Box<dyn Predictor>,
    spread: Spread,
    /// The chosen setting, in words.
    pub choice: String,
}

impl<'a> Baseline<'a> {
    pub fn fit(kind: Kind, target: &'a Target, training: &Dataset, validation: Validation, seed: u64) -> Self {
        let settings = kind.settings();
        let tuning = Matrix::of(validation.training, target);
        let validation = validation.cases;
        let trial = |setting: &Setting| -> Vec<Vec<f32>> {
            let predictor = setting.fit(&tuning, seed);
            validation.par_iter().map(|case| predictor.predict(&values(target, &case.shown), &case.hidden)).collect()
        };
        let trials: Vec<_> = settings.iter().map(trial).collect();
        let (spreads, losses): (Vec<Spread>, Vec<f64>) =
            trials.iter().map(|predicted| Spread::even(target, validation, predicted)).unzip();
        let best = best_of(&losses, LOG_LOSS);
        Self {
            target,
            predictor: settings[best].fit(&Matrix::of(training, target), seed),
            spread: spreads[best].with_fitted_cuts(validation, &trials[best]),
            choice: settings[best].describe(),
        }
    }

    /// A distribution over the classes of each hidden item.
    pub fn forecast(&self, case: &Case) -> Vec<Vec<f64>> {
        self.spread.distributions(case, &self.predictor.predict(&values(self.target, &case.shown), &case.hidden))
    }
}
