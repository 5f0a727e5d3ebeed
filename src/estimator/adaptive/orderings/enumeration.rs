//! A catalogue so small that every complete order can have its own probability. A person's forecasts are then the
//! population's distribution, conditioned on what they have said, as in the paper.
//!
//! The mixture gives each order π a probability q(π). With N users whose rankings are S, and a weight α that is
//! chosen by leaving each user out in turn,
//!
//! ```text
//! p(π) = (α q(π) + Σ_users q(π | S)) / (α + N)
//! ```

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::mixture::Mixture;
use crate::estimator::{Augmentation, EstimatorError, Levels, Probability};
use crate::numeric::gather::total;
use crate::numeric::mixture::chain_probabilities;
use crate::ranking::{Ordering, Person};

pub const MAX_ITEMS: usize = 8;
/// Components times orders times items, for q.
const MAX_WORK: usize = 200_000_000;
/// The odds that one comparison agrees with the person's order.
const COMPARISON_ODDS: f64 = 3.0;

/// A set of pairs: bit 8i + j says that item i is above item j.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Pairs(u64);

fn set_of(items: &[u32]) -> u8 {
    items.iter().fold(0, |set, item| set | 1 << item)
}

impl Pairs {
    /// Those that tie groups put in order.
    fn of(groups: impl DoubleEndedIterator<Item = u8>) -> Self {
        let (mut rows, mut below) = ([0; MAX_ITEMS], 0);
        for group in groups.rev() {
            (0..MAX_ITEMS).filter(|item| group >> item & 1 == 1).for_each(|item| rows[item] = below);
            below |= group;
        }
        Self(u64::from_le_bytes(rows))
    }

    fn of_groups(groups: &[Vec<u32>]) -> Self {
        Self::of(groups.iter().map(|group| set_of(group)))
    }

    fn includes(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    fn below(self, item: u32) -> u8 {
        (self.0 >> (8 * item)) as u8
    }
}

/// Complete orders with their probabilities.
pub struct Enumeration {
    item_count: usize,
    orders: Vec<(Pairs, f64)>,
}

impl Enumeration {
    /// `None` unless the mixture has from 2 to `MAX_ITEMS` items.
    pub fn new(mixture: &dyn Mixture, people: impl Iterator<Item = Person>) -> Option<Self> {
        let item_count = Some(mixture.item_count()).filter(|count| (2..=MAX_ITEMS).contains(count))?;
        let model = Self { item_count, orders: modelled(mixture) };
        let mut kinds: BTreeMap<Pairs, f64> = BTreeMap::new();
        let rankings = people.map(|person| Pairs::of_groups(&person.groups())).filter(|own| own.0 != 0);
        rankings.for_each(|own| *kinds.entry(own).or_default() += 1.0);
        let (users, chances): (f64, Vec<f64>) =
            (kinds.values().sum(), kinds.keys().map(|&kind| model.mass(kind)).collect());
        let counted = |&(order, chance): &(Pairs, f64)| {
            let agreeing = kinds.iter().zip(&chances).filter(|((kind, _), _)| order.includes(**kind));
            (order, chance * agreeing.map(|((_, count), chance)| count / chance).sum::<f64>())
        };
        let counted = Self { item_count, orders: model.orders.par_iter().map(counted).collect() };
        let others: Vec<f64> = kinds.keys().map(|&kind| (counted.mass(kind) - 1.0).max(0.0)).collect();
        let likelihood = |weight: f64| -> f64 {
            let each = kinds.values().zip(&chances).zip(&others);
            each.map(|((count, chance), others)| count * ((weight * chance + others) / (weight + users - 1.0)).ln())
                .sum()
        };
        let weights = (1..=20).map(|power| f64::from(1 << power)).map(|weight| (likelihood(weight), weight));
        let weight = weights.max_by(|a, b| a.0.total_cmp(&b.0))?.1;
        let blend = |(&(order, chance), &(_, count)): (&(Pairs, f64), &(Pairs, f64))| {
            (order, (weight * chance + count) / (weight + users))
        };
        Some(Self { item_count, orders: model.orders.iter().zip(&counted.orders).map(blend).collect() })
    }

    fn mass(&self, pairs: Pairs) -> f64 {
        self.orders.iter().filter(|order| order.0.includes(pairs)).map(|order| order.1).sum()
    }

    /// The distribution given a person's ranking and comparisons.
    pub fn given(&self, person: &Person) -> Self {
        let (ranked, mut wins) = (Pairs::of_groups(&person.groups()), [0.0; 64]);
        for groups in &person.comparisons {
            let (pairs, size) = (Pairs::of_groups(groups), groups.iter().map(Vec::len).sum::<usize>());
            (0..64).filter(|bit| pairs.0 >> bit & 1 == 1).for_each(|bit| wins[bit] += 3.0 / (size + 1) as f64);
        }
        let wins: Vec<(usize, f64)> = wins.into_iter().enumerate().filter(|pair| pair.1 > 0.0).collect();
        let agreement =
            |order: Pairs| wins.iter().map(|&(bit, count)| count * (order.0 >> bit & 1) as f64).sum::<f64>();
        let mut orders: Vec<(Pairs, f64)> =
            self.orders.iter().copied().filter(|order| order.0.includes(ranked)).collect();
        if !wins.is_empty() {
            let most = orders.iter().map(|order| agreement(order.0)).fold(0.0, f64::max);
            // However many comparisons there are, they rule nothing out.
            orders
                .iter_mut()
                .for_each(|order| order.1 *= COMPARISON_ODDS.powf((agreement(order.0) - most).max(-100.0)));
        }
        let total: f64 = orders.iter().map(|order| order.1).sum();
        orders.iter_mut().for_each(|order| order.1 /= total);
        Self { item_count: self.item_count, orders }
    }

    pub fn probability(&self, orderings: &[Ordering], given: &[Ordering]) -> Result<Probability, EstimatorError> {
        let pairs_of = |ordering: &Ordering| {
            let rest = !ordering.groups.iter().fold(0, |named, group| named | set_of(group))
                & u8::MAX >> (MAX_ITEMS - self.item_count);
            Pairs::of(
                ordering
                    .groups
                    .iter()
                    .enumerate()
                    .map(|(at, group)| set_of(group) | if ordering.rest == Some(at) { rest } else { 0 }),
            )
            .0
        };
        let [orderings, given] = [orderings, given].map(|all| all.iter().map(pairs_of).fold(0, |all, own| all | own));
        match self.mass(Pairs(given)) {
            0.0 => Err(EstimatorError::ImpossibleCondition),
            condition => Ok(Probability::from_log((self.mass(Pairs(orderings | given)) / condition).ln().min(0.0))),
        }
    }

    /// Where `item` falls among `groups`, which the orders agree with. An item of a group is among that group.
    pub fn augment(&self, groups: &[Vec<u32>], item: u32) -> Augmentation {
        let sets: Vec<u8> = groups.iter().map(|group| set_of(group)).collect();
        let mut places = Augmentation { gaps: vec![0.0; sets.len() + 1], among: vec![0.0; sets.len()] };
        if let Some(own) = groups.iter().position(|group| group.contains(&item)) {
            places.among[own] = 1.0;
            return places;
        }
        for &(order, chance) in &self.orders {
            let below = order.below(item);
            match sets.iter().position(|set| set & below != 0) {
                Some(first) if sets[first] & !below != 0 => places.among[first] += chance,
                first => places.gaps[first.unwrap_or(sets.len())] += chance,
            }
        }
        places
    }

    /// Over `levels`, which are the ranks of `groups`. A gap between two groups counts half for each.
    pub fn predict(&self, groups: &[Vec<u32>], item: u32, levels: &Levels) -> Vec<f64> {
        let Augmentation { gaps, among: mut masses } = self.augment(groups, item);
        masses.resize(levels.len(), 0.0);
        for (at, gap) in gaps.into_iter().enumerate() {
            masses[at.saturating_sub(1)] += gap / 2.0;
            masses[at.min(levels.len() - 1)] += gap / 2.0;
        }
        masses
    }

    /// For each item, that it is in the upper half of the order. The middle place counts half.
    pub fn likings(&self) -> Vec<f64> {
        let liking = |item: u32| -> f64 {
            let share = |order: Pairs| {
                (f64::from(order.below(item).count_ones()) + 1.0 - self.item_count as f64 / 2.0).clamp(0.0, 1.0)
            };
            self.orders.iter().map(|&(order, chance)| chance * share(order)).sum()
        };
        (0..self.item_count as u32).map(|item| liking(item).min(1.0)).collect()
    }
}

/// Every order, with its probability under evenly spaced components of the mixture. None is 0.
fn modelled(mixture: &dyn Mixture) -> Vec<(Pairs, f64)> {
    let items = 0..mixture.item_count() as u32;
    let orders = items.clone().fold(vec![Vec::new()], |orders: Vec<Vec<u32>>, item| {
        let insertions =
            |order: Vec<u32>| (0..=order.len()).map(move |at| [&order[..at], &[item], &order[at..]].concat());
        orders.into_iter().flat_map(insertions).collect()
    });
    let step = (mixture.components() * orders.len() * items.len()).div_ceil(MAX_WORK);
    let columns: Vec<Vec<f32>> =
        items.map(|item| mixture.column(item).iter().copied().step_by(step).collect()).collect();
    let with_chance = |order: &Vec<u32>| {
        let chances = chain_probabilities(&order.iter().map(|&item| &*columns[item as usize]).collect::<Vec<_>>());
        (
            Pairs::of(order.iter().map(|item| 1 << item)),
            total(&chances) / chances.len() as f64 + 1e-6 / orders.len() as f64,
        )
    };
    orders.par_iter().map(with_chance).collect()
}
