//! Plackett-Luce probabilities of a small partial order, by a dynamic programme over the sets that can be on top.

use std::collections::HashMap;

use crate::numeric::logs::{log_add, log_sum};
use crate::ranking::{OrderError, PartialOrder};

pub struct DynamicProgramme {
    size: usize,
    /// Smaller sets first, each with its steps: the item that comes next, and the set that this makes.
    states: Vec<(u64, Vec<(usize, usize)>)>,
}

impl DynamicProgramme {
    pub fn new(order: &PartialOrder) -> Result<Self, OrderError> {
        let poset = order.as_poset()?;
        let sets = poset.prefixes()?;
        let index: HashMap<u64, usize> = sets.iter().enumerate().map(|(at, &set)| (set, at)).collect();
        let steps = |set: u64| poset.next(set).map(|item| (item, index[&(set | 1 << item)])).collect();
        Ok(Self { size: poset.items.len(), states: sets.iter().map(|&set| (set, steps(set))).collect() })
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// About how many exponentials one evaluation takes.
    pub fn cost(&self) -> usize {
        self.states.len() * self.size
    }

    /// Every consistent order as positions, or `None` if there are more than `max_orders`.
    pub fn extensions(&self, max_orders: usize) -> Option<Vec<Vec<usize>>> {
        let mut paths = vec![(0, Vec::new())];
        for _ in 0..self.size {
            let longer = |(state, path): &(usize, Vec<usize>)| -> Vec<_> {
                self.states[*state].1.iter().map(|&(item, next)| (next, [&path[..], &[item]].concat())).collect()
            };
            paths = paths.iter().flat_map(longer).collect();
            if paths.len() > max_orders {
                return None;
            }
        }
        Some(paths.into_iter().map(|(_, path)| path).collect())
    }

    /// That the order holds and all its items beat a rival, whose log weight is −∞ if there is none.
    pub fn log_probability(&self, log_weights: &[f64], rival: f64) -> f64 {
        let mut onwards = vec![0.0; self.states.len()];
        let mut terms = Vec::with_capacity(self.size + 1);
        for (at, (placed, steps)) in self.states.iter().enumerate().rev().skip(1) {
            terms.clear();
            terms.extend(
                (0..self.size).filter(|item| placed >> item & 1 == 0).map(|item| log_weights[item]).chain([rival]),
            );
            let running = log_sum(&terms);
            terms.clear();
            terms.extend(steps.iter().map(|&(item, next)| log_weights[item] + onwards[next]));
            onwards[at] = log_sum(&terms) - running;
        }
        onwards[0]
    }

    /// As a function of time, the chance that the order holds given that all its items have finished by then.
    ///
    /// Finishing in order by t is a sum over subsets of c · exp(−t · their weight), and each step integrates it once.
    pub fn in_order_by(&self, log_weights: &[f64], rival: f64) -> impl Fn(f64) -> f64 + use<> {
        let subsets = 1usize << self.size;
        let mut totals = vec![f64::NEG_INFINITY; subsets];
        for set in 1..subsets {
            totals[set] = log_add(totals[set & (set - 1)], log_weights[set.trailing_zeros() as usize]);
        }
        let mut terms = vec![vec![0.0; subsets]; self.states.len()];
        terms[0][0] = 1.0;
        for (at, (placed, steps)) in self.states.iter().enumerate() {
            for &(item, next) in steps {
                for set in (0..subsets).filter(|&set| set as u64 & !placed == 0) {
                    let term = terms[at][set] * (log_weights[item] - totals[set | 1 << item]).exp();
                    terms[next][0] += term;
                    terms[next][set | 1 << item] -= term;
                }
            }
        }
        let size = self.size;
        let terms = terms.pop().unwrap_or_default();
        let rates: Vec<f64> = totals.iter().map(|total| (total - rival).min(700.0).exp()).collect();
        move |time| {
            let in_order: f64 = terms.iter().zip(&rates).map(|(term, rate)| term * (-rate * time).exp_m1()).sum();
            let finished: f64 = (0..size).map(|item| -(-rates[1 << item] * time).exp_m1()).product();
            (in_order / finished.max(f64::MIN_POSITIVE)).clamp(1e-100, 1.0)
        }
    }
}
