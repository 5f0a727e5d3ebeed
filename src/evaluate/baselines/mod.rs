//! The methods that the paper compares itself with.
//!
//! Those that predict ratings give one number, which `spread` turns into a distribution, so that they too can
//! choose the class of least expected loss.

mod factors;
pub mod mallows;
mod neighbours;
mod spread;

use rayon::prelude::*;

use self::factors::Factors;
use self::neighbours::{Neighbours, Similarity};
use self::spread::Spread;
use super::holdout::{Case, Target, standings_of};
use super::metrics::best_of;
use super::round::LOG_LOSS;
use crate::dataset::Dataset;
use crate::estimator::Levels;
use crate::ranking::Person;

/// Every scale is laid onto 1 to 5, so that one set of candidate settings suits all data.
const MIDDLE: f32 = 3.0;
const HALF_RANGE: f32 = 2.0;

/// Indices with their values.
type Entries = Vec<(u32, f32)>;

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

trait Predictor: Sync {
    fn predict(&self, shown: &[(u32, f32)], items: &[u32]) -> Vec<f32>;
}

struct Matrix {
    by_user: Vec<Entries>,
    by_item: Vec<Entries>,
}

impl Matrix {
    fn new(by_user: Vec<Entries>, items: usize) -> Self {
        let mut by_item = vec![Vec::new(); items];
        for (row, user) in by_user.iter().zip(0..) {
            row.iter().for_each(|&(item, value)| by_item[item as usize].push((user, value)));
        }
        Self { by_user, by_item }
    }

    fn of(data: &Dataset, target: &Target) -> Self {
        let rows = (0..data.user_count() as u32).map(|user| values(target, &data.person(user)));
        Self::new(rows.collect(), data.item_count())
    }
}

/// The value of a level, or of a point between two.
fn level_value(levels: &Levels, position: f32) -> f32 {
    MIDDLE + HALF_RANGE * (2.0 * position / (levels.len() - 1).max(1) as f32 - 1.0)
}

fn values(target: &Target, person: &Person) -> Entries {
    match target {
        Target::Score { levels, .. } if person.is_scored() => person
            .entries()
            .map(|(item, score)| (item, level_value(levels, levels.position_of(score) as f32)))
            .collect(),
        _ => standings_of(person).into_iter().map(|(item, s)| (item, MIDDLE + HALF_RANGE * s as f32)).collect(),
    }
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

pub struct Baseline<'a> {
    target: &'a Target,
    predictor: Box<dyn Predictor>,
    spread: Spread,
    /// The chosen setting, in words.
    pub choice: String,
}

impl<'a> Baseline<'a> {
    /// `tuning` is the training data without the `validation` users.
    pub fn fit(
        kind: Kind,
        target: &'a Target,
        training: &Dataset,
        (tuning, validation): (&Dataset, &[Case]),
        seed: u64,
    ) -> Self {
        let (settings, tuning) = (kind.settings(), Matrix::of(tuning, target));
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
