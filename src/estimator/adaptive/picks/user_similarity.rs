//! How alike two people are: the cosine of their items, with popular ones damped and opinions counted.
//!
//! An item with c users is a pair of coordinates, (1, 2s) / ⁴√(c + 1), where s is the person's sentiment from −1
//! to 1. So two people who have the same items and disagree on all of them come out as unlike.

use super::Picks;
use super::profile::{Timeline, UserProfile};
use crate::dataset::Scale;
use crate::ranking::Person;

pub struct UserSimilarity<'a> {
    scale: &'a Scale,
    /// For each item, the square of its damping.
    weights: Vec<f32>,
    /// For each item, the person's two coordinates without the damping.
    own: Vec<[f32; 2]>,
    length: f32,
}

fn coordinates(person: &Person, scale: &Scale, known: usize) -> impl Iterator<Item = (usize, [f32; 2])> + use<> {
    let seeds = UserProfile::all_seeds(&Timeline::new(person, &person.history, scale)).into_iter();
    let pair = |weight: f32, sentiment: f32| [1.0, if weight < 0.0 { -2.0 } else { 2.0 * sentiment }];
    seeds.map(move |seed| (seed.item as usize, pair(seed.weight, seed.sentiment))).filter(move |entry| entry.0 < known)
}

impl Picks {
    pub fn similarity_to<'a>(&self, person: &Person, scale: &'a Scale) -> UserSimilarity<'a> {
        let weights: Vec<f32> = self.counts().iter().map(|&count| (count as f32 + 1.0).sqrt().recip()).collect();
        let mut own = vec![[0.0; 2]; weights.len()];
        let mut squares = 1e-12;
        for (item, [x, y]) in coordinates(person, scale, weights.len()) {
            own[item] = [x, y];
            squares += weights[item] * (x * x + y * y);
        }
        UserSimilarity { scale, weights, own, length: f32::sqrt(squares) }
    }
}

impl UserSimilarity<'_> {
    fn cosine(&self, other: impl Iterator<Item = (usize, [f32; 2])>) -> f32 {
        let mut product = 0.0;
        let mut squares = 1e-12;
        for (item, [x, y]) in other {
            product += self.weights[item] * (x * self.own[item][0] + y * self.own[item][1]);
            squares += self.weights[item] * (x * x + y * y);
        }
        product / (self.length * f32::sqrt(squares))
    }

    /// From −1 to 1.
    pub fn of(&self, other: &Person) -> f64 {
        self.cosine(coordinates(other, self.scale, self.weights.len())).clamp(-1.0, 1.0).into()
    }

    /// The similarity to someone who has these distinct items and gave no opinion.
    pub fn of_items(&self, items: impl Iterator<Item = u32>) -> f32 {
        self.cosine(items.map(|item| (item as usize, [1.0, 0.0])))
    }
}
