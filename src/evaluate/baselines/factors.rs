//! Non-negative matrix factorisation of the observed ratings, by alternating least squares.
//!
//! The penalty draws a factor towards the mean of its kind. Drawing it towards zero would mark down every thinly
//! rated item, as the model has no offsets.

use rayon::prelude::*;

use super::matrix::{Entries, MIDDLE, Matrix, Predictor};
use crate::numeric::Random;

pub const PENALTIES: [f32; 5] = [10.0, 1.0, 4.0, 20.0, 50.0];
const RANK: usize = 16;
const SWEEPS: usize = 12;
/// Passes of coordinate descent for one factor: few while the next sweep will carry on, and many for a new user.
const PASSES_IN_FIT: usize = 12;
const PASSES_FOR_NEWCOMER: usize = 200;

type Factor = [f32; RANK];

pub struct Factors {
    items: Vec<Factor>,
    /// The ridge penalty on a user's factor, centred on the typical user.
    prior: Prior,
}

fn dot(a: &Factor, b: &Factor) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add(sum: &mut Factor, weight: f32, factor: &Factor) {
    sum.iter_mut().zip(factor).for_each(|(sum, entry)| *sum += weight * entry);
}

fn mean(factors: &[Factor]) -> Factor {
    let mut mean = [0.0; RANK];
    factors.iter().for_each(|factor| add(&mut mean, 1.0 / factors.len() as f32, factor));
    mean
}

/// A ridge penalty on the distance from `centre`.
#[derive(Clone, Copy)]
struct Prior {
    centre: Factor,
    penalty: f32,
}

/// Moves `factor` towards the non-negative one that best gives `entries` from the factors `others`.
fn refine(factor: &mut Factor, entries: &[(u32, f32)], others: &[Factor], prior: &Prior, passes: usize) {
    let Prior { centre, penalty } = *prior;
    let mut gram = [[0.0; RANK]; RANK];
    let mut gradient = centre.map(|entry| penalty * entry);
    for &(index, value) in entries {
        let other = &others[index as usize];
        gram.iter_mut().zip(other).for_each(|(row, &entry)| add(row, entry, other));
        add(&mut gradient, value, other);
    }
    for (at, row) in gram.iter_mut().enumerate() {
        row[at] += penalty;
        add(&mut gradient, -factor[at], row);
    }
    for at in (0..RANK).cycle().take(passes * RANK) {
        let step = (gradient[at] / gram[at][at]).max(-factor[at]);
        factor[at] += step;
        add(&mut gradient, -step, &gram[at]);
    }
}

impl Factors {
    pub fn fit(matrix: &Matrix, penalty: f32, seed: u64) -> Self {
        let mut random = Random::keyed(&[seed, 3]);
        let scale = (MIDDLE / RANK as f32).sqrt();
        let mut draw = |_| -> Factor { std::array::from_fn(|_| scale * (0.5 + random.uniform() as f32)) };
        let mut items: Vec<Factor> = matrix.by_item.iter().map(&mut draw).collect();
        let mut users: Vec<Factor> = matrix.by_user.iter().map(&mut draw).collect();
        let sweep = |factors: &mut [Factor], rows: &[Entries], others: &[Factor]| {
            let prior = Prior { centre: mean(factors), penalty };
            let refine_one = |(factor, row): (_, &Entries)| refine(factor, row, others, &prior, PASSES_IN_FIT);
            factors.par_iter_mut().zip(rows).for_each(refine_one);
        };
        for _ in 0..SWEEPS {
            sweep(&mut users, &matrix.by_user, &items);
            sweep(&mut items, &matrix.by_item, &users);
        }
        Self { items, prior: Prior { centre: mean(&users), penalty } }
    }
}

impl Predictor for Factors {
    fn predict(&self, shown: &[(u32, f32)], items: &[u32]) -> Vec<f32> {
        let mut user = self.prior.centre;
        refine(&mut user, shown, &self.items, &self.prior, PASSES_FOR_NEWCOMER);
        items.iter().map(|&item| dot(&user, &self.items[item as usize])).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_planted_tastes_are_found_with_no_negative_entry() {
        let row =
            |user: u32| (0..20).map(|item| (item, if (user + item).is_multiple_of(2) { 5.0 } else { 1.0 })).collect();
        let factors = Factors::fit(&Matrix::new((0..40).map(row).collect(), 20), 1.0, 0);
        assert!(factors.items.as_flattened().iter().all(|&entry| entry >= 0.0));
        let predicted = factors.predict(&row(1)[..8], &[18, 19]);
        assert!(predicted[0] < 1.5 && predicted[1] > 4.5, "{predicted:?}");
    }
}
