//! The joint distribution of which chosen item comes first, and which second or last.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::best::Best;
use super::products::Products;
use super::rule::{Found, Joint, Rule};
use super::tail;
use crate::analytics::coverage::{order_of, users_with};
use crate::dataset::Dataset;
use crate::estimator::adaptive::Mixture;

/// Coming first of a hundred is rare, so lifts need far more completions than a pair's probability does.
pub const PLACE_DRAWS: usize = 60_000;
const MIN_FAVOURITES: usize = 30;
/// Components to a task, and tasks whose sums are held at once.
const TILE: usize = 256;
const ROUND: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Second,
    Last,
}

pub struct Places<'a> {
    items: &'a [u32],
    /// p(row first, column in the other place).
    joint: DMatrix<f64>,
    firsts: Vec<f64>,
    others: Vec<f64>,
    summed: usize,
}

impl<'a> Places<'a> {
    fn new(items: &'a [u32], mut sums: DMatrix<f64>, summed: usize) -> Self {
        sums.fill_diagonal(0.0);
        let joint = &sums / sums.sum().max(f64::MIN_POSITIVE);
        let firsts = joint.row_iter().map(|row| row.sum()).collect();
        Self { items, firsts, others: joint.column_iter().map(|column| column.sum()).collect(), joint, summed }
    }

    pub fn modelled(mixture: &dyn Mixture, items: &'a [u32], place: Place) -> Self {
        let n = items.len();
        let count = mixture.components();
        let tile = |&start: &usize| {
            let components = start..count.min(start + TILE);
            let columns: Vec<_> = items.iter().map(|&item| mixture.log_weights(item, components.clone())).collect();
            let mut products = Products::default();
            for component in components {
                let logs: Vec<f32> = columns.iter().map(|column| column[component - start]).collect();
                // The products drop tiny factors, so the shares are scaled to a mean of 1.
                products.weight = mixture.shares()[component] * count as f32;
                match place {
                    Place::Second => add_first_and_second(&logs, &mut products),
                    Place::Last => tail::add_first_and_last(&logs, &shares(&logs), component, &mut products),
                }
            }
            products.sum(n)
        };
        let starts: Vec<usize> = if n < 2 { Vec::new() } else { (0..count).step_by(TILE).collect() };
        let parts = starts.chunks(ROUND).flat_map(|round| round.par_iter().map(tile).collect::<Vec<_>>());
        Self::new(items, parts.fold(DMatrix::zeros(n, n), |sum, part| sum + part), count)
    }

    /// Each user counts once, with the chosen items that they ranked. Tied items share a place equally.
    pub fn counted(data: &Dataset, items: &'a [u32], place: Place) -> Self {
        let users = users_with(data, items, 2);
        let mut sums = DMatrix::zeros(items.len(), items.len());
        for &user in &users {
            let mut own: Vec<(f64, usize)> =
                order_of(data, user, items).into_iter().zip(0..).filter_map(|(level, at)| Some((level?, at))).collect();
            own.sort_by(|a, b| b.0.total_cmp(&a.0));
            let group = |rank: usize| {
                let level = own[rank].0;
                &own[own.partition_point(|entry| entry.0 > level)..own.partition_point(|entry| entry.0 >= level)]
            };
            let top = group(0);
            let other = group(if place == Place::Second { 1 } else { own.len() - 1 });
            let share = 1.0 / (top.len() * (other.len() - usize::from(top[0] == other[0]))) as f64;
            top.iter().for_each(|first| other.iter().for_each(|other| sums[(first.1, other.1)] += share));
        }
        Self::new(items, sums, users.len())
    }

    /// By positions among the chosen items.
    pub fn joint(&self, first: usize, other: usize) -> Joint {
        Joint { condition: self.firsts[first], consequence: self.others[other], both: self.joint[(first, other)] }
    }

    pub fn items(&self) -> &[u32] {
        self.items
    }

    /// The least chance of coming first that makes an item a favourite: ¾ of an even share, or less if too few have
    /// that.
    pub fn favourite_floor(&self) -> f64 {
        let mut firsts = self.firsts.clone();
        firsts.sort_by(|a, b| b.total_cmp(a));
        firsts.get(MIN_FAVOURITES - 1).map_or(0.0, |&chance| chance.min(0.75 / firsts.len() as f64))
    }

    /// By lift, between items whose chance of coming first is at least `floor`. Rarer ones have the highest lifts,
    /// and describe almost nobody.
    pub fn favourite_rules(&self, limit: usize, floor: f64) -> Found {
        let is_favourite = |item: &u32| self.items.binary_search(item).is_ok_and(|at| self.firsts[at] >= floor);
        self.rules(limit, |both| both.iter().all(is_favourite))
    }

    /// By lift, of those whose two items are `allowed`.
    pub fn rules(&self, limit: usize, allowed: impl Fn([u32; 2]) -> bool) -> Found {
        let items = self.items;
        let mut best = Best::new(limit);
        for (i, j) in (0..items.len()).flat_map(|i| (0..items.len()).map(move |j| (i, j))) {
            let lift = self.joint(i, j).lift();
            if lift >= best.floor() && allowed([items[i], items[j]]) {
                best.offer(lift, (i, j));
            }
        }
        let rule = |(score, (i, j)): (f64, (usize, usize))| Rule {
            condition: vec![items[i]],
            consequence: vec![items[j]],
            score,
            joint: self.joint(i, j),
        };
        Found { rules: best.finish().into_iter().map(rule).collect(), summed: self.summed, exhaustive: true }
    }
}

/// Each item's chance of coming first.
fn shares(logs: &[f32]) -> Vec<f32> {
    let top = logs.iter().copied().fold(f32::MIN, f32::max);
    let weights: Vec<f32> = logs.iter().map(|log| (log - top).exp()).collect();
    let total: f32 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / total).collect()
}

/// p(i first, j second) = sᵢ/(1 − sᵢ) · sⱼ. The favourite's row is taken apart, since its 1 − s can round to zero.
fn add_first_and_second(logs: &[f32], products: &mut Products) {
    let favourite = (1..logs.len()).fold(0, |best, at| if logs[at] > logs[best] { at } else { best });
    let first = shares(logs);
    let mut others = logs.to_vec();
    others[favourite] = f32::NEG_INFINITY;
    let odds = first.iter().enumerate().map(|(at, share)| if at == favourite { 0.0 } else { share / (1.0 - share) });
    products.add(odds, first.iter().copied());
    let alone = (0..logs.len()).map(|at| if at == favourite { first[at] } else { 0.0 });
    products.add(alone, shares(&others).into_iter());
}
