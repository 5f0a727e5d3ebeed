//! The tail: the items that are neither candidates nor excluded.
//!
//! Its chance is spread in three ways: by retrieval score, by popularity and evenly. Every `[f32; 3]` here has one
//! number for each way, in that order.

use crate::estimator::adaptive::picks::pipeline::RankerInput;
use crate::estimator::adaptive::picks::tables::Popularity;

const EM_ROUNDS: usize = 20;
/// The pseudo-counts of the three ways.
const PRIOR: [f32; 3] = [3.0, 3.0, 1.0];

/// Sums over the tail.
pub struct Tail {
    pub score: f32,
    pub popularity: f32,
    pub count: f32,
}

impl Tail {
    pub fn new(input: &RankerInput, popularity: &Popularity) -> Self {
        let others = input.candidates.items.iter().chain(&input.excluded);
        let chances = others.filter_map(|&item| popularity.chances.get(item as usize));
        let count = popularity.chances.len() - chances.clone().count();
        let popular = 1.0 - chances.map(|&chance| f64::from(chance)).sum::<f64>();
        let beyond_rounding = |sum: f32| if count > 0 && sum > 1e-5 { sum } else { 0.0 };
        Self {
            score: beyond_rounding(input.candidates.tail_score),
            popularity: beyond_rounding(popular as f32),
            count: count as f32,
        }
    }

    fn sums(&self) -> [f32; 3] {
        [self.score, self.popularity, self.count]
    }

    /// An item's share of the tail in each way.
    pub fn shares(&self, input: &RankerInput, popularity: &Popularity, item: u32) -> [f32; 3] {
        let parts = [input.candidates.scores.of(item), popularity.chance(item), 1.0];
        let sums = self.sums();
        std::array::from_fn(|way| if sums[way] > 0.0 { parts[way] / sums[way] } else { 0.0 })
    }

    /// The factors of an item's retrieval score, its popularity and 1 that spread `chance` with these `weights`.
    pub fn factors(&self, chance: f32, weights: [f32; 3]) -> [f32; 3] {
        let sums = self.sums();
        let usable: [f32; 3] = std::array::from_fn(|way| if sums[way] > 0.0 { weights[way] } else { 0.0 });
        std::array::from_fn(|way| chance * usable[way] / (usable.iter().sum::<f32>() * sums[way]).max(1e-30))
    }
}

/// The weights of the three ways, by expectation maximisation. `misses` are the `shares` of next items in the tail.
pub fn fit_weights(misses: &[[f32; 3]]) -> [f32; 3] {
    let mut weights = [1.0 / 3.0; 3];
    for _ in 0..EM_ROUNDS {
        let mut counts = PRIOR;
        for shares in misses {
            let total: f32 = (0..3).map(|way| weights[way] * shares[way]).sum();
            for way in 0..3 {
                counts[way] += weights[way] * shares[way] / total.max(1e-30);
            }
        }
        weights = counts.map(|count| count / counts.iter().sum::<f32>());
    }
    weights
}
