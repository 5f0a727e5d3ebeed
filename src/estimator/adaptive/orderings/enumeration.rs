//! A catalogue so small that every complete order can have its own probability. A person's forecasts are then the
//! population's distribution, conditioned on what they have said, as in the paper.

use std::ops::Range;

use rayon::prelude::*;

use super::mixture::Mixture;
use crate::estimator::{Augmentation, EstimatorError, Levels, Probability};
use crate::numeric::mixture::{exponentials, log_totals, moments_about};
use crate::ranking::{Ordering, Person};

pub const MAX_ITEMS: usize = 8;
/// Components to a task.
const TILE: usize = 512;
/// The mass that is spread evenly over all orders, so that any ranking can be conditioned on.
const FLOOR: f64 = 1e-7;
/// A smaller chance is taken as 0, since its products would be subnormal and slow.
const NEGLIGIBLE: f32 = 1e-15;
/// The odds that one comparison agrees with the person's order.
const COMPARISON_ODDS: f64 = 3.0;

/// A set of pairs: bit 8i + j says that item i is above item j.
#[derive(Clone, Copy, Default, PartialEq)]
struct Pairs(u64);

fn set_of(items: &[u32]) -> u8 {
    items.iter().fold(0, |set, item| set | 1 << item)
}

impl Pairs {
    /// Those that tie groups put in order.
    fn of(groups: impl DoubleEndedIterator<Item = u8>) -> Self {
        let mut rows = [0; MAX_ITEMS];
        let mut below = 0;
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
    pub fn new(mixture: &dyn Mixture) -> Option<Self> {
        let item_count = mixture.item_count();
        if !(2..=MAX_ITEMS).contains(&item_count) {
            return None;
        }
        let count = mixture.components();
        let tile = |tile: usize| Choices::new(mixture, tile * TILE..count.min((tile + 1) * TILE)).orders();
        let tiles: Vec<Vec<(Pairs, f64)>> = (0..count.div_ceil(TILE)).into_par_iter().map(tile).collect();
        let mut orders = tiles.into_iter().reduce(|mut sum, more| {
            sum.iter_mut().zip(more).for_each(|(sum, more)| sum.1 += more.1);
            sum
        })?;
        let floor = FLOOR / orders.len() as f64;
        orders.iter_mut().for_each(|order| order.1 += floor);
        Some(Self { item_count, orders })
    }

    fn mass(&self, pairs: Pairs) -> f64 {
        self.orders.iter().filter(|order| order.0.includes(pairs)).map(|order| order.1).sum()
    }

    /// The distribution given a person's ranking and comparisons.
    pub fn given(&self, person: &Person) -> Self {
        let ranked = Pairs::of_groups(&person.groups());
        let mut wins = [0.0; 64];
        for groups in &person.comparisons {
            let pairs = Pairs::of_groups(groups);
            let size = groups.iter().map(Vec::len).sum::<usize>();
            (0..64).filter(|bit| pairs.0 >> bit & 1 == 1).for_each(|bit| wins[bit] += 3.0 / (size + 1) as f64);
        }
        let wins: Vec<(usize, f64)> = wins.into_iter().enumerate().filter(|pair| pair.1 > 0.0).collect();
        let agreement =
            |order: Pairs| wins.iter().map(|&(bit, count)| count * (order.0 >> bit & 1) as f64).sum::<f64>();
        let mut orders: Vec<(Pairs, f64)> =
            self.orders.iter().copied().filter(|order| order.0.includes(ranked)).collect();
        if !wins.is_empty() {
            let best = orders.iter().map(|order| agreement(order.0)).fold(0.0, f64::max);
            // However many comparisons there are, they rule nothing out.
            orders
                .iter_mut()
                .for_each(|order| order.1 *= COMPARISON_ODDS.powf((agreement(order.0) - best).max(-100.0)));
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

/// Some components of a mixture, as the chances of each choice that makes up an order.
struct Choices<'a> {
    shares: &'a [f32],
    item_count: usize,
    /// At `MAX_ITEMS * set + item`, each component's chance that the item comes first of that set.
    firsts: Vec<Vec<f32>>,
}

impl<'a> Choices<'a> {
    fn new(mixture: &'a dyn Mixture, components: Range<usize>) -> Self {
        let item_count = mixture.item_count();
        let columns: Vec<Vec<f32>> =
            (0..item_count as u32).map(|item| mixture.log_weights(item, components.clone())).collect();
        let mut firsts = vec![Vec::new(); MAX_ITEMS << item_count];
        for set in 1..1usize << item_count {
            let members: Vec<usize> = (0..item_count).filter(|item| set >> item & 1 == 1).collect();
            let totals = log_totals(&members.iter().map(|&item| &*columns[item]).collect::<Vec<_>>());
            for item in members {
                let logs: Vec<f32> = columns[item].iter().zip(&totals).map(|(own, total)| own - total).collect();
                firsts[MAX_ITEMS * set + item] = exponentials(&logs);
            }
        }
        Self { shares: &mixture.shares()[components], item_count, firsts }
    }

    /// Every order with its mass, always in the same sequence.
    fn orders(&self) -> Vec<(Pairs, f64)> {
        let mut orders = Vec::new();
        self.extend(Pairs::default(), (1 << self.item_count) - 1, self.shares, &mut orders);
        orders
    }

    /// Adds the orders that begin with the pairs of `prefix`, which has these `masses`, and go on with the set `left`.
    fn extend(&self, prefix: Pairs, left: usize, masses: &[f32], orders: &mut Vec<(Pairs, f64)>) {
        for item in (0..self.item_count).filter(|item| left >> item & 1 == 1) {
            let rest = left & !(1 << item);
            let longer = Pairs(prefix.0 | (rest as u64) << (8 * item));
            let chances = &self.firsts[MAX_ITEMS * left + item];
            if rest.count_ones() == 1 {
                orders.push((longer, moments_about(0.0, chances, masses).0));
                continue;
            }
            let product = |(mass, chance): (&f32, &f32)| if mass * chance < NEGLIGIBLE { 0.0 } else { mass * chance };
            self.extend(longer, rest, &masses.iter().zip(chances).map(product).collect::<Vec<_>>(), orders);
        }
    }
}
