//! The truncated kernel, with a probability for every permutation of a few items.
//!
//! Here an item is its position in the universe, and a permutation is numbered in lexicographic order.

use std::collections::BTreeMap;

use super::density::{Density, Prospect, person_out_of_reach, upper_share};
use super::kernel::{DistanceCounts, Kernel};
use crate::estimator::{EstimatorError, Probability};
use crate::ranking::Ordering;

pub const MAX_ENUMERATED_ITEMS: usize = 8;

/// For each item, the bit set of those that must be above it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Demands([u8; MAX_ENUMERATED_ITEMS]);

impl Demands {
    /// Adds a ranking, given as each item's level, where 0 is the best.
    fn add(&mut self, levels: &[Option<usize>]) {
        for (demands, own) in self.0.iter_mut().zip(levels) {
            let above = (0..levels.len()).filter(|&other| levels[other].is_some() && levels[other] < *own);
            *demands |= above.fold(0, |set, other| set | 1 << other);
        }
    }

    /// Visits every admitted permutation of `n` items, best first, with its number.
    fn each_order(&self, n: usize, visit: &mut impl FnMut(usize, &[u8])) {
        self.extend(&mut Vec::with_capacity(n), ((1u16 << n) - 1) as u8, 0, visit);
    }

    fn extend(&self, order: &mut Vec<u8>, left: u8, number: usize, visit: &mut impl FnMut(usize, &[u8])) {
        if left == 0 {
            return visit(number, order);
        }
        let mut untried = left;
        let choices = left.count_ones() as usize;
        for digit in 0..choices {
            let item = untried.trailing_zeros() as u8;
            untried &= untried - 1;
            if self.0[item as usize] & left == 0 {
                order.push(item);
                self.extend(order, left & !(1 << item), number * choices + digit, visit);
                order.pop();
            }
        }
    }
}

fn number_of(order: &[u8]) -> usize {
    (0..order.len()).fold(0, |number, at| {
        number * (order.len() - at) + order[at..].iter().filter(|&&later| later < order[at]).count()
    })
}

/// The users' mean surrogate: each one's share, spread evenly over the permutations that agree with them.
/// `users` have a level for each of the `n` items that they ranked, where 0 is the best.
pub fn completions(n: usize, users: impl ExactSizeIterator<Item = Vec<Option<usize>>>) -> Vec<f64> {
    let share = 1.0 / users.len().max(1) as f64;
    let mut shares = BTreeMap::new();
    for levels in users {
        let mut demands = Demands::default();
        demands.add(&levels);
        *shares.entry(demands).or_insert(0.0) += share;
    }
    if shares.is_empty() {
        shares.insert(Demands::default(), 1.0);
    }
    let mut masses = vec![0.0; (1..=n).product()];
    let mut admitted = Vec::new();
    for (demands, share) in shares {
        admitted.clear();
        demands.each_order(n, &mut |number, _| admitted.push(number));
        admitted.iter().for_each(|&number| masses[number] += share / admitted.len() as f64);
    }
    masses
}

/// For each permutation in turn, the mass at each of the first `width` distances from it.
///
/// Every permutation is one way of moving each item in turn up by some places, at a distance of one a place.
/// That is the product behind G_n(z), and it takes N sweeps where comparing all with all would take n!.
fn masses_by_distance(masses: &[f64], n: usize, width: usize) -> Vec<f64> {
    let mut swapped = vec![Vec::with_capacity(masses.len()); n];
    Demands::default().each_order(n, &mut |_, order| {
        let mut order = order.to_vec();
        for (at, numbers) in swapped.iter_mut().enumerate().skip(1) {
            order.swap(at - 1, at);
            numbers.push(number_of(&order));
            order.swap(at - 1, at);
        }
    });
    let mut sums = vec![0.0; masses.len() * width];
    sums.iter_mut().step_by(width).zip(masses).for_each(|(sum, &mass)| *sum = mass);
    let mut next = sums.clone();
    for last in 1..n {
        let mut moved = sums.clone();
        for numbers in swapped[1..=last].iter().rev() {
            for (row, &neighbour) in next.chunks_mut(width).zip(numbers) {
                row[0] = 0.0;
                row[1..].copy_from_slice(&moved[neighbour * width..][..width - 1]);
            }
            std::mem::swap(&mut moved, &mut next);
            sums.iter_mut().zip(&moved).for_each(|(sum, mass)| *sum += mass);
        }
    }
    sums
}

pub struct Enumerated {
    /// Ascending.
    items: Vec<u32>,
    probabilities: Vec<f64>,
}

impl Enumerated {
    pub fn new(items: Vec<u32>, completions: &[f64], kernel: &Kernel) -> Self {
        let normaliser = DistanceCounts::new(items.len()).normaliser(kernel);
        let weights: Vec<f64> = (0..kernel.support()).map(|distance| kernel.height(distance) / normaliser).collect();
        let by_distance = masses_by_distance(completions, items.len(), weights.len());
        let smooth = |masses: &[f64]| masses.iter().zip(&weights).map(|(mass, weight)| mass * weight).sum();
        Self { probabilities: by_distance.chunks(weights.len()).map(smooth).collect(), items }
    }

    /// Visits every permutation in which all `orderings` hold with its probability, and returns their total.
    fn sum(&self, orderings: &[Ordering], mut visit: impl FnMut(&[u8], f64)) -> f64 {
        let mut demands = Demands::default();
        let mut total = 0.0;
        for ordering in orderings {
            let level = |item| ordering.groups.iter().position(|group| group.contains(item)).or(ordering.rest);
            demands.add(&self.items.iter().map(level).collect::<Vec<_>>());
        }
        demands.each_order(self.items.len(), &mut |number, order| {
            total += self.probabilities[number];
            visit(order, self.probabilities[number]);
        });
        total
    }

    /// Each unranked item, with the probability that it is the best of those, and the distribution of its place.
    fn unranked(&self, groups: &[Vec<u32>]) -> Result<Vec<(u32, f64, Vec<f64>)>, EstimatorError> {
        let ranked: Vec<bool> = self.items.iter().map(|item| groups.iter().flatten().any(|own| own == item)).collect();
        let places = if groups.is_empty() { self.items.len() } else { groups.concat().len() + 1 };
        let mut sums: Vec<_> = self.items.iter().map(|&item| (item, 0.0, vec![0.0; places])).collect();
        let total = self.sum(&[Ordering::new(groups.to_vec())], |order, probability| {
            if let Some(&best) = order.iter().find(|&&item| !ranked[item as usize]) {
                sums[best as usize].1 += probability;
            }
            let mut place = 0;
            for &item in order {
                sums[item as usize].2[place] += probability;
                place += usize::from(groups.is_empty() || ranked[item as usize]);
            }
        });
        if total <= 0.0 {
            return Err(person_out_of_reach());
        }
        let unranked = sums.into_iter().zip(ranked).filter_map(|(sums, ranked)| (!ranked).then_some(sums));
        Ok(unranked
            .map(|(item, best, places)| (item, best / total, places.iter().map(|p| p / total).collect()))
            .collect())
    }
}

impl Density for Enumerated {
    fn probability(&self, orderings: &[Ordering]) -> Result<Probability, EstimatorError> {
        Ok(Probability::from_log(self.sum(orderings, |_, _| {}).ln()))
    }

    fn places(&self, groups: &[Vec<u32>], items: &[u32], visit: &mut dyn FnMut(&[f64])) -> Result<(), EstimatorError> {
        let unranked = self.unranked(groups)?;
        items.iter().filter_map(|item| unranked.iter().find(|own| own.0 == *item)).for_each(|own| visit(&own.2));
        Ok(())
    }

    fn prospects(&self, groups: &[Vec<u32>]) -> Result<Vec<Prospect>, EstimatorError> {
        let like = |places: &[f64]| places.iter().enumerate().map(|(at, p)| p * upper_share(at, places.len())).sum();
        let unranked = self.unranked(groups)?;
        Ok(unranked
            .iter()
            .map(|(item, pick, places)| Prospect { item: *item, pick: *pick, like: like(places) })
            .collect())
    }
}
