//! The items that rankings range over, and the stored users as seen on those items.

use std::sync::{Arc, OnceLock};

use super::cache::Cache;
use super::enumerated::{self, Enumerated};
use super::kernel::Kernel;
use crate::dataset::Dataset;
use crate::ranking::kendall::standings;

pub struct Universe {
    pub data: Arc<Dataset>,
    /// Ascending, with a flag for each item of the catalogue. `None` is the whole catalogue.
    among: Option<(Vec<u32>, Vec<bool>)>,
    mean_standings: OnceLock<Vec<f64>>,
    completions: OnceLock<Vec<f64>>,
    /// By the bits of the bandwidth.
    smoothed: Cache<u64, Enumerated, 4>,
}

/// One stored user's ranking of the universe. It keeps its buffers from one user to the next.
#[derive(Default)]
pub struct Tiers {
    /// Each item with its tier, of which 0 is the best. A tier can be empty.
    pub entries: Vec<(u32, u32)>,
    /// By tier.
    pub standings: Vec<f64>,
    sizes: Vec<f64>,
    levels: Vec<u32>,
}

impl Universe {
    pub fn new(data: Arc<Dataset>, among: Option<Vec<u32>>) -> Self {
        let among = among.map(|items| {
            let mut flags = vec![false; data.item_count()];
            items.iter().for_each(|&item| flags[item as usize] = true);
            (items, flags)
        });
        Self { data, among, mean_standings: OnceLock::new(), completions: OnceLock::new(), smoothed: Cache::default() }
    }

    pub fn size(&self) -> usize {
        self.among.as_ref().map_or(self.data.item_count(), |(items, _)| items.len())
    }

    /// Ascending.
    pub fn items(&self) -> Vec<u32> {
        self.among.as_ref().map_or_else(|| (0..self.size() as u32).collect(), |(items, _)| items.clone())
    }

    pub fn contains(&self, item: u32) -> bool {
        (item as usize) < self.data.item_count() && self.among.as_ref().is_none_or(|(_, flags)| flags[item as usize])
    }

    /// What one user counts for in a mean.
    pub fn user_share(&self) -> f64 {
        1.0 / self.data.user_count().max(1) as f64
    }

    pub fn read(&self, user: u32, tiers: &mut Tiers) {
        let (row, Tiers { entries, sizes, levels, .. }) = (self.data.row(user), &mut *tiers);
        let all = row.items.iter().copied().zip(row.levels.iter().copied());
        entries.clear();
        match &self.among {
            None => entries.extend(all),
            Some((_, flags)) => entries.extend(all.filter(|entry| flags[entry.0 as usize])),
        }
        let mut top = entries.iter().map(|entry| entry.1).max().unwrap_or(0);
        // A fine scale leaves most levels unused, so number the user's own.
        if top as usize > entries.len().max(16) {
            levels.clear();
            levels.extend(entries.iter().map(|entry| entry.1));
            levels.sort_unstable();
            levels.dedup();
            entries.iter_mut().for_each(|entry| entry.1 = levels.partition_point(|&level| level < entry.1) as u32);
            top = levels.len() as u32 - 1;
        }
        sizes.clear();
        sizes.resize(top as usize + 1, 0.0);
        for entry in entries {
            entry.1 = top - entry.1;
            sizes[entry.1 as usize] += 1.0;
        }
        tiers.standings.clear();
        tiers.standings.extend(standings(&tiers.sizes));
    }

    /// The users' mean standing of each item of the catalogue. Their mean x of an item sums to n + 1 times this.
    pub fn mean_standings(&self) -> &[f64] {
        self.mean_standings.get_or_init(|| {
            let mut sums = vec![0.0; self.data.item_count()];
            let mut tiers = Tiers::default();
            for user in 0..self.data.user_count() as u32 {
                self.read(user, &mut tiers);
                tiers.entries.iter().for_each(|&(item, tier)| sums[item as usize] += tiers.standings[tier as usize]);
            }
            sums.iter().map(|sum| sum * self.user_share()).collect()
        })
    }

    pub fn total_standing(&self, items: &[u32]) -> f64 {
        let means = self.mean_standings();
        items.iter().map(|&item| means[item as usize]).sum()
    }

    fn completions(&self) -> Vec<f64> {
        let items = self.items();
        let mut tiers = Tiers::default();
        let levels = |user: u32| {
            self.read(user, &mut tiers);
            let tier = |item: &u32| tiers.entries.iter().find(|entry| entry.0 == *item).map(|entry| entry.1 as usize);
            items.iter().map(tier).collect()
        };
        enumerated::completions(items.len(), (0..self.data.user_count() as u32).map(levels))
    }

    /// The estimate under a truncated kernel, for a universe of a few items.
    pub fn enumerated(&self, kernel: &Kernel) -> Arc<Enumerated> {
        self.smoothed.get(kernel.bandwidth.to_bits(), || {
            Enumerated::new(self.items(), self.completions.get_or_init(|| self.completions()), kernel)
        })
    }
}
