//! The methods that the paper compares itself with.
//!
//! Those that predict ratings give one number. A normal distribution around it, as wide as suits the validation
//! users, lets them too choose the class of least expected loss.

mod factors;
pub mod mallows;
mod neighbours;

use rayon::prelude::*;

use self::factors::Factors;
use self::neighbours::{Neighbours, Similarity};
use super::holdout::{Case, Target, standings_of};
use super::metrics::{best_of, log_loss};
use super::round::LOG_LOSS;
use crate::dataset::Dataset;
use crate::estimator::Levels;
use crate::numeric::normal;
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

/// The values at which the classes of a case begin and end, in the order of the classes.
fn edges(target: &Target, case: &Case) -> Vec<f32> {
    let (first, cuts): (f32, Vec<f32>) = match target {
        Target::Score { levels, .. } => {
            (f32::NEG_INFINITY, (1..levels.len()).map(|level| level_value(levels, level as f32 - 0.5)).collect())
        }
        Target::Rank => {
            let (places, mut passed) = (case.shown.len() as f32 + 1.0, 0.0);
            let last_member = |group: &Vec<u32>| {
                passed += group.len() as f32;
                MIDDLE + HALF_RANGE * (1.0 - 2.0 * passed / places)
            };
            (f32::INFINITY, case.shown.groups().iter().map(last_member).collect())
        }
    };
    [&[first], &cuts[..], &[-first]].concat()
}

/// The mass between the first two of `edges`.
fn mass(edges: &[f32], centre: f32, deviation: f32) -> f64 {
    let [a, b] = [edges[0], edges[1]].map(|edge| f64::from((edge - centre) / deviation));
    normal::mass(a.min(b), a.max(b))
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

/// The deviation with the least log loss on `cases`, and that loss.
fn best_deviation(predictor: &dyn Predictor, target: &Target, cases: &[Case]) -> (f32, f64) {
    let deviations: Vec<f32> = (0..10).chain(-24..0).map(|step| 1.12f32.powi(step)).collect();
    let losses_of = |case: &Case| -> Vec<f64> {
        let (centres, edges) = (predictor.predict(&values(target, &case.shown), &case.hidden), edges(target, case));
        let loss = |&deviation: &f32| {
            let hidden = centres.iter().zip(&case.truths);
            hidden.map(|(&centre, &truth)| log_loss(mass(&edges[truth..], centre, deviation))).sum()
        };
        deviations.iter().map(loss).collect()
    };
    let by_case: Vec<Vec<f64>> = cases.par_iter().map(losses_of).collect();
    let losses: Vec<f64> = (0..deviations.len()).map(|at| by_case.iter().map(|case| case[at]).sum()).collect();
    let best = best_of(&losses, LOG_LOSS);
    (deviations[best], losses[best])
}

pub struct Baseline<'a> {
    target: &'a Target,
    predictor: Box<dyn Predictor>,
    deviation: f32,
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
        let trial = |setting: &Setting| best_deviation(&*setting.fit(&tuning, seed), target, validation);
        let (deviations, losses): (Vec<f32>, Vec<f64>) = settings.iter().map(trial).unzip();
        let best = best_of(&losses, LOG_LOSS);
        let predictor = settings[best].fit(&Matrix::of(training, target), seed);
        Self { target, predictor, deviation: deviations[best], choice: settings[best].describe() }
    }

    /// A distribution over the classes of each hidden item.
    pub fn forecast(&self, case: &Case) -> Vec<Vec<f64>> {
        let edges = edges(self.target, case);
        let spread = |centre| edges.windows(2).map(|class| mass(class, centre, self.deviation)).collect();
        self.predictor.predict(&values(self.target, &case.shown), &case.hidden).into_iter().map(spread).collect()
    }
}
