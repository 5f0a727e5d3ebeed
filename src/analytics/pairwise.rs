//! The probability that one item is preferred to another, for every pair.

use std::cmp::Reverse;
use std::sync::Arc;

use nalgebra::DMatrix;
use rayon::prelude::*;

use crate::estimator::adaptive::Mixture;
use crate::numeric::gather::total;
use crate::numeric::mixture::{chain_probabilities, weighted_total};

/// Two positions among the chosen items.
pub(super) type Pair = [usize; 2];

pub(super) fn all_pairs(n: usize) -> Vec<Pair> {
    (0..n).flat_map(|i| (i + 1..n).map(move |j| [i, j])).collect()
}

pub(super) struct Columns<'a> {
    /// Each chosen item's log weight in every component.
    pub log_weights: Vec<Arc<[f32]>>,
    pub shares: &'a [f32],
    total_share: f64,
}

impl<'a> Columns<'a> {
    pub fn new(mixture: &'a dyn Mixture, items: &[u32]) -> Self {
        let log_weights = items.par_iter().map(|&item| mixture.column(item)).collect();
        Self { log_weights, shares: mixture.shares(), total_share: total(mixture.shares()) }
    }

    /// Each component's p(i > j), by the routine that /probability uses.
    pub fn chances(&self, [i, j]: Pair) -> Vec<f32> {
        chain_probabilities(&[&self.log_weights[i], &self.log_weights[j]])
    }

    /// The mixture's mean of one value for each component.
    pub fn mean(&self, values: &[f32]) -> f64 {
        weighted_total(values, self.shares) / self.total_share
    }
}

pub struct Pairwise {
    /// p(row > column), and ½ on the diagonal.
    pub matrix: DMatrix<f64>,
    /// The paper's r(i): the mean of each row.
    pub means: Vec<f64>,
}

impl Pairwise {
    pub fn new(mixture: &dyn Mixture, items: &[u32]) -> Self {
        let columns = Columns::new(mixture, items);
        let pairs = all_pairs(items.len());
        let n = items.len();
        let chance = |&pair: &Pair| columns.mean(&columns.chances(pair)).min(1.0);
        let mut matrix = DMatrix::from_element(n, n, 0.5);
        for (&[i, j], chance) in pairs.iter().zip(pairs.par_iter().map(chance).collect::<Vec<_>>()) {
            (matrix[(i, j)], matrix[(j, i)]) = (chance, 1.0 - chance);
        }
        Self { means: matrix.row_iter().map(|row| row.sum() / n as f64).collect(), matrix }
    }

    /// Positions, the most preferred first.
    pub fn by_preference(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.means.len()).collect();
        order.sort_by(|&a, &b| self.means[b].total_cmp(&self.means[a]));
        order
    }

    /// Positions by each item's tag, the commonest first and the untagged last, and then by preference.
    pub fn by_tag(&self, tags: &[Option<&str>]) -> Vec<usize> {
        let mut order = self.by_preference();
        let size = |tag| tags.iter().filter(|&&other| other == tag).count();
        order.sort_by_cached_key(|&at| (tags[at].is_none(), Reverse(size(tags[at])), tags[at]));
        order
    }
}
