//! An item with little or no data of its own stands in as a mix of the known items whose text is most like its own.

use hashbrown::HashMap;
use rayon::prelude::*;

use super::tables::{Accumulator, Popularity};
use super::text::TextIndex;
use crate::dataset::{Catalogue, Item};

/// Known items in a mix, and in all mixes together.
const MIX_LENGTH: usize = 64;
const MAX_ENTRIES: usize = 4_000_000;
/// Weights go by the fourth power of the cosine. Where they sum to this, the mix counts for half.
const HALF_TRUST: f32 = 0.02;
/// With this many users, an item stands on its own data.
const HANDOVER_USERS: u32 = 5;
/// If more of the taken items than this have so few, they are the catalogue's long tail and not its newcomers.
const LONG_TAIL: f32 = 0.1;
/// However many items are new, they take no more than this of an average person's chances.
const MAX_SHARE: f32 = 0.1;

/// Known items and their weights, the heaviest first. The weights sum to less than 1.
pub type Mix = Vec<(u32, f32)>;

#[derive(Clone, Default)]
pub struct StandIns {
    /// Ascending.
    items: Vec<u32>,
    mixes: Vec<Mix>,
    /// For each known item, the positions in `items` of those that borrow from it, and how much.
    borrowers: HashMap<u32, Vec<(u32, f32)>>,
    /// What they would all borrow of an average person's chances.
    borrowed: f32,
}

/// `index` is the item's own, in the catalogue or beyond it.
pub fn mix(text: &TextIndex, index: u32, item: &Item, scratch: &mut Accumulator<1>) -> Mix {
    let mut mix = text.nearest(index, item, MIX_LENGTH, scratch);
    let total = HALF_TRUST + mix.iter().map(|entry| entry.1.powi(4)).sum::<f32>();
    mix.iter_mut().for_each(|entry| entry.1 = entry.1.powi(4) / total);
    mix.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
    mix
}

impl StandIns {
    pub fn of_catalogue(catalogue: &Catalogue, text: &TextIndex, popularity: &Popularity) -> Self {
        let counts = &popularity.counts;
        let taken = counts.iter().filter(|&&count| count > 0).count();
        let rare = counts.iter().filter(|count| (1..HANDOVER_USERS).contains(count)).count();
        let is_new = |&item: &u32| match counts[item as usize] {
            0 => true,
            1..HANDOVER_USERS => rare as f32 <= LONG_TAIL * taken as f32 || popularity.is_recent(item),
            _ => false,
        };
        let items: Vec<u32> = (0..counts.len() as u32).filter(is_new).collect();
        let length = (MAX_ENTRIES / items.len().max(1)).max(4);
        let mixes = items.par_chunks(items.len() / 8 + 1).flat_map_iter(|items| {
            let mut scratch = text.scratch();
            items.iter().map(move |&item| {
                let share = (1.0 - counts[item as usize] as f32 / HANDOVER_USERS as f32).powi(2);
                let whole = mix(text, item, catalogue.item(item), &mut scratch).into_iter();
                (item, whole.take(length).map(|(known, weight)| (known, weight * share)).collect())
            })
        });
        Self::new(mixes.collect(), popularity)
    }

    /// The items are ascending.
    pub fn new(mixes: Vec<(u32, Mix)>, popularity: &Popularity) -> Self {
        let mut all = Self::default();
        for (item, mix) in mixes.into_iter().filter(|(_, mix)| !mix.is_empty()) {
            for &(known, weight) in &mix {
                all.borrowers.entry(known).or_default().push((all.items.len() as u32, weight));
                all.borrowed += weight * popularity.chances[known as usize];
            }
            all.items.push(item);
            all.mixes.push(mix);
        }
        all
    }

    pub fn items(&self) -> &[u32] {
        &self.items
    }

    pub fn mix(&self, item: u32) -> Option<&Mix> {
        self.items.binary_search(&item).ok().map(|at| &self.mixes[at])
    }

    /// What each new item borrows from these known items' chances, if anything. Ascending.
    pub fn borrow(&self, chances: &[(u32, f32)]) -> Vec<(u32, f32)> {
        let (mut sums, scale) = (vec![0.0; self.items.len()], (MAX_SHARE / self.borrowed).min(1.0));
        for (known, chance) in chances.iter().filter(|_| !self.items.is_empty()) {
            for &(position, weight) in self.borrowers.get(known).into_iter().flatten() {
                sums[position as usize] += scale * chance * weight;
            }
        }
        self.items.iter().copied().zip(sums).filter(|entry| entry.1 > 0.0).collect()
    }
}
