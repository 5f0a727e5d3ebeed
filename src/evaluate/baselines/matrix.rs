//! Ratings and rankings as the numbers that the baselines predict.

use crate::dataset::Dataset;
use crate::estimator::Levels;
use crate::evaluate::holdout::{Target, standings_of};
use crate::ranking::Person;

/// Every scale is laid onto 1 to 5, so that one set of candidate settings suits all data.
pub const MIDDLE: f32 = 3.0;
pub const HALF_RANGE: f32 = 2.0;

/// Indices with their values.
pub type Entries = Vec<(u32, f32)>;

pub trait Predictor: Sync {
    fn predict(&self, shown: &[(u32, f32)], items: &[u32]) -> Vec<f32>;
}

pub struct Matrix {
    pub by_user: Vec<Entries>,
    pub by_item: Vec<Entries>,
}

impl Matrix {
    pub fn new(by_user: Vec<Entries>, items: usize) -> Self {
        let mut by_item = vec![Vec::new(); items];
        for (row, user) in by_user.iter().zip(0..) {
            row.iter().for_each(|&(item, value)| by_item[item as usize].push((user, value)));
        }
        Self { by_user, by_item }
    }

    pub fn of(data: &Dataset, target: &Target) -> Self {
        let rows = (0..data.user_count() as u32).map(|user| values(target, &data.person(user)));
        Self::new(rows.collect(), data.item_count())
    }
}

/// The value of a level, or of a point between two.
pub fn level_value(levels: &Levels, position: f32) -> f32 {
    MIDDLE + HALF_RANGE * (2.0 * position / (levels.len() - 1).max(1) as f32 - 1.0)
}

pub fn values(target: &Target, person: &Person) -> Entries {
    match target {
        Target::Score { levels, .. } if person.is_scored() => person
            .entries()
            .map(|(item, score)| (item, level_value(levels, levels.position_of(score) as f32)))
            .collect(),
        _ => standings_of(person).into_iter().map(|(item, s)| (item, MIDDLE + HALF_RANGE * s as f32)).collect(),
    }
}
