//! The population as a mixture: the completions under the fitted kernel, or under a bandwidth that is given.

use std::ops::Range;
use std::sync::Arc;

use dashmap::DashMap;

use super::completions::Completions;
use super::kernel::{Kernel, Layer};
use super::mixture::Mixture;
use crate::estimator::adaptive::taste::Taste;

const CACHE_BYTES: usize = 64 << 20;

pub struct Population {
    completions: Completions,
    /// The shares of the components under the fitted kernel.
    shares: Arc<[f32]>,
    /// By the item, and the bits of the bandwidth if one was given.
    columns: DashMap<(u32, Option<u64>), Arc<[f32]>>,
}

impl Population {
    pub fn new(completions: Completions, taste: &Taste, kernel: &Kernel) -> Self {
        let shares = kernel.shares(&completions, taste).into();
        Self { completions, shares, columns: DashMap::new() }
    }

    /// A `bandwidth` is used as given, with even shares. `kernel` is the one that the population was made with.
    pub fn mixture<'a>(&'a self, taste: &'a Taste, kernel: &Kernel, bandwidth: Option<f64>) -> impl Mixture + use<'a> {
        let (layers, shares) = match bandwidth {
            Some(bandwidth) => {
                let plain = Kernel::plain(bandwidth);
                (plain.layers(), plain.shares(&self.completions, taste).into())
            }
            None => (kernel.layers(), self.shares.clone()),
        };
        Smoothed { population: self, taste, bandwidth, layers, shares }
    }
}

/// It has one component for each completion in each layer, layer after layer.
struct Smoothed<'a> {
    population: &'a Population,
    taste: &'a Taste,
    bandwidth: Option<f64>,
    layers: Arc<[Layer]>,
    shares: Arc<[f32]>,
}

impl Mixture for Smoothed<'_> {
    fn shares(&self) -> &[f32] {
        &self.shares
    }

    fn item_count(&self) -> usize {
        self.taste.factors.items.len()
    }

    fn is_sample(&self) -> bool {
        self.population.completions.users() < self.taste.totals.members
    }

    fn log_weights(&self, item: u32, components: Range<usize>) -> Vec<f32> {
        let completions = &self.population.completions;
        let count = completions.len();
        if count == 0 {
            // With no users there is one component, in which every order is equally likely.
            return vec![0.0];
        }
        let mut log_weights = Vec::with_capacity(components.len());
        for (at, layer) in self.layers.iter().enumerate() {
            let [start, end] = [components.start, components.end].map(|end| end.saturating_sub(at * count).min(count));
            if start < end {
                log_weights.extend(layer.log_weights(completions, self.taste, item, start..end));
            }
        }
        log_weights
    }

    fn column(&self, item: u32) -> Arc<[f32]> {
        let columns = &self.population.columns;
        let key = (item, self.bandwidth.map(f64::to_bits));
        if let Some(column) = columns.get(&key) {
            return column.clone();
        }
        let column: Arc<[f32]> = self.log_weights(item, 0..self.components()).into();
        if columns.len() * (size_of_val(&*column) + 64) >= CACHE_BYTES {
            columns.clear();
        }
        columns.insert(key, column.clone());
        column
    }
}
