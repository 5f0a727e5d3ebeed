//! Cold start: an item with little or no data of its own is represented by its content neighbours, which are the
//! known items whose text is most like its own.

mod terms;
mod text;

use std::sync::LazyLock;

use hashbrown::HashMap;
use rayon::prelude::*;
pub use text::TextIndex;

use super::parameters::PARAMETERS;
use super::tables::{Accumulator, Popularity};
use crate::dataset::{Catalogue, Item};

/// Known items and their weights, the heaviest first. The weights sum to less than 1.
pub type ContentNeighbours = Vec<(u32, f32)>;

/// Some cold items, each with at least one content neighbour.
#[derive(Clone, Default)]
pub struct ColdItems {
    /// Ascending.
    items: Vec<u32>,
    neighbours: Vec<ContentNeighbours>,
    /// For each known item, the positions in `items` of those whose neighbour it is, and its weight there.
    by_neighbour: HashMap<u32, Vec<(u32, f32)>>,
    /// The chance that they would all get from an average person's chances.
    average_chance: f32,
}

/// All the cold items that one request knows of.
#[derive(Clone, Copy)]
pub struct ColdStart<'a> {
    pub in_model: &'a ColdItems,
    /// Those that are newer than the model, with indices beyond its own.
    pub since_fit: &'a ColdItems,
}

/// `index` is the item's own, in the catalogue or beyond it.
pub fn content_neighbours(
    text: &TextIndex,
    index: u32,
    item: &Item,
    scratch: &mut Accumulator<1>,
) -> ContentNeighbours {
    let mut neighbours = text.nearest(index, item, PARAMETERS.cold_start.neighbours, scratch);
    let total = PARAMETERS.cold_start.half_weight + neighbours.iter().map(|entry| entry.1.powi(4)).sum::<f32>();
    for (_, weight) in &mut neighbours {
        *weight = weight.powi(4) / total;
    }
    neighbours.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
    neighbours
}

impl ColdItems {
    pub fn none() -> &'static Self {
        static NONE: LazyLock<ColdItems> = LazyLock::new(ColdItems::default);
        &NONE
    }

    pub fn of_catalogue(catalogue: &Catalogue, text: &TextIndex, popularity: &Popularity) -> Self {
        let counts = &popularity.counts;
        let warm_users = PARAMETERS.cold_start.warm_users;
        let with_users = counts.iter().filter(|&&count| count > 0).count();
        let rare = counts.iter().filter(|count| (1..warm_users).contains(count)).count();
        let has_long_tail = rare as f32 > PARAMETERS.cold_start.long_tail * with_users as f32;
        let is_cold = |&item: &u32| {
            let count = counts[item as usize];
            count == 0 || count < warm_users && (!has_long_tail || popularity.is_recent(item))
        };
        let items: Vec<u32> = (0..counts.len() as u32).filter(is_cold).collect();
        let length = (PARAMETERS.cold_start.max_entries / items.len().max(1)).max(4);
        let entries = items.par_chunks(items.len() / 8 + 1).flat_map_iter(|items| {
            let mut scratch = text.scratch();
            items.iter().map(move |&item| {
                let share = (1.0 - counts[item as usize] as f32 / warm_users as f32).powi(2);
                let all = content_neighbours(text, item, catalogue.item(item), &mut scratch).into_iter();
                (item, all.take(length).map(|(known, weight)| (known, weight * share)).collect())
            })
        });
        Self::new(entries.collect(), popularity)
    }

    /// The items are ascending. Those with no neighbours are left out.
    pub fn new(entries: Vec<(u32, ContentNeighbours)>, popularity: &Popularity) -> Self {
        let mut all = Self::default();
        for (item, neighbours) in entries.into_iter().filter(|entry| !entry.1.is_empty()) {
            for &(known, weight) in &neighbours {
                all.by_neighbour.entry(known).or_default().push((all.items.len() as u32, weight));
                all.average_chance += weight * popularity.chances[known as usize];
            }
            all.items.push(item);
            all.neighbours.push(neighbours);
        }
        all
    }

    pub fn items(&self) -> &[u32] {
        &self.items
    }

    /// Empty for an item that is not one of these.
    pub fn neighbours(&self, item: u32) -> &[(u32, f32)] {
        self.items.binary_search(&item).map_or(&[], |at| &self.neighbours[at])
    }

    fn chances(&self, known: &[(u32, f32)]) -> Vec<(u32, f32)> {
        if self.items.is_empty() {
            return Vec::new();
        }
        let scale = (PARAMETERS.cold_start.max_share / self.average_chance).min(1.0);
        let mut sums = vec![0.0; self.items.len()];
        for (item, chance) in known {
            for &(position, weight) in self.by_neighbour.get(item).into_iter().flatten() {
                sums[position as usize] += scale * chance * weight;
            }
        }
        self.items.iter().copied().zip(sums).filter(|entry| entry.1 > 0.0).collect()
    }
}

impl<'a> ColdStart<'a> {
    pub fn none() -> Self {
        Self { in_model: ColdItems::none(), since_fit: ColdItems::none() }
    }

    pub fn is_empty(self) -> bool {
        self.in_model.items.is_empty() && self.since_fit.items.is_empty()
    }

    /// An item's content neighbours. It has none unless it is cold.
    pub fn neighbours(self, item: u32) -> &'a [(u32, f32)] {
        match self.in_model.neighbours(item) {
            [] => self.since_fit.neighbours(item),
            neighbours => neighbours,
        }
    }

    pub fn has(self, item: u32) -> bool {
        !self.neighbours(item).is_empty()
    }

    /// Every cold item with its neighbours.
    pub fn iter(self) -> impl Iterator<Item = (u32, &'a ContentNeighbours)> {
        [self.in_model, self.since_fit].into_iter().flat_map(|cold| cold.items.iter().copied().zip(&cold.neighbours))
    }

    /// The chance that each cold item gets from those of the `known` items, if it gets any.
    pub fn chances(self, known: &[(u32, f32)]) -> Vec<(u32, f32)> {
        [self.in_model.chances(known), self.since_fit.chances(known)].concat()
    }
}
