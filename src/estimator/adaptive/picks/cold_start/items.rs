//! A set of cold items with their content neighbours, and the chances that they get from those.

use std::sync::{Arc, LazyLock};

use hashbrown::HashMap;
use rayon::prelude::*;

use super::{ContentNeighbours, FormerUsers, TextIndex, content_neighbours};
use crate::csr::RowEnds;
use crate::dataset::Catalogue;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::estimator::adaptive::picks::tables::Popularity;
use crate::paged::PagedVec;

/// A chance of 1 in fixed point. A sum of integers does not depend on the order in which the items arrived.
const CERTAIN: f64 = (1u64 << 40) as f64;

type Neighbours = Arc<[(u32, f32)]>;

/// Some cold items, each with at least one content neighbour. A clone shares their neighbours.
#[derive(Clone, Default)]
pub struct ColdItems {
    /// Ascending.
    items: Vec<u32>,
    neighbours: PagedVec<Neighbours, InvertedIndex>,
    /// The chance that they would all get from an average person's chances, in units of `1 / CERTAIN`.
    average_chance: u64,
}

/// For each known item, the cold items of one page whose neighbour it is.
struct InvertedIndex {
    rows: HashMap<u32, u32>,
    ends: RowEnds,
    /// A cold item's position in the page, and the known item's weight there.
    postings: Vec<(u32, f32)>,
}

impl InvertedIndex {
    fn new(page: &[Neighbours]) -> Self {
        let mut rows = HashMap::new();
        let mut next = Vec::new();
        for &(known, _) in page.iter().flat_map(|neighbours| neighbours.iter()) {
            let row = *rows.entry(known).or_insert(next.len() as u32) as usize;
            if row == next.len() {
                next.push(0);
            }
            next[row] += 1;
        }
        // Each row's length becomes its start, and then its end as the row is filled.
        let mut total = 0;
        for start in &mut next {
            total += std::mem::replace(start, total);
        }
        let mut postings = vec![(0, 0.0); total];
        for (position, neighbours) in (0..).zip(page) {
            for (known, weight) in neighbours.iter() {
                let next = &mut next[rows[known] as usize];
                postings[*next] = (position, *weight);
                *next += 1;
            }
        }
        Self { rows, ends: next.into(), postings }
    }

    fn postings(&self, known: u32) -> &[(u32, f32)] {
        self.rows.get(&known).map_or(&[], |&row| &self.postings[self.ends.span(row as usize)])
    }
}

fn average_chance(neighbours: &[(u32, f32)], popularity: &Popularity) -> u64 {
    let chance: f32 = neighbours.iter().map(|&(known, weight)| weight * popularity.chances[known as usize]).sum();
    (f64::from(chance) * CERTAIN) as u64
}

impl ColdItems {
    pub fn none() -> &'static Self {
        static NONE: LazyLock<ColdItems> = LazyLock::new(ColdItems::default);
        &NONE
    }

    /// The model's own items that have too few users, and read like some other.
    pub fn of_catalogue(
        catalogue: &Catalogue,
        text: &TextIndex,
        popularity: &Popularity,
        former_users: &FormerUsers,
    ) -> Self {
        let counts = &popularity.counts;
        let warm_users = PARAMETERS.cold_start.warm_users;
        let with_users = counts.iter().filter(|&&count| count > 0).count();
        let rare = counts.iter().filter(|count| (1..warm_users).contains(count)).count();
        let has_long_tail = rare as f32 > PARAMETERS.cold_start.long_tail * with_users as f32;
        let is_cold = |&item: &u32| {
            let count = counts[item as usize] + former_users.of(item);
            let may_be_new = !has_long_tail || counts[item as usize] == 0 || popularity.is_recent(item);
            count < warm_users && may_be_new
        };
        let items: Vec<u32> = (0..counts.len() as u32).filter(is_cold).collect();
        let length = (PARAMETERS.cold_start.max_entries / items.len().max(1)).max(4);
        let entries = items.par_chunks(items.len() / 8 + 1).flat_map_iter(|items| {
            let mut scratch = text.scratch();
            items.iter().map(move |&item| {
                let share = (1.0 - counts[item as usize] as f32 / warm_users as f32).powi(2);
                let all = content_neighbours(text, item, catalogue.item(item), &mut scratch).into_iter();
                (item, all.take(length).map(|(known, weight)| (known, weight * share)).collect::<Neighbours>())
            })
        });
        let (items, neighbours): (Vec<u32>, Vec<Neighbours>) = entries.filter(|entry| !entry.1.is_empty()).unzip();
        let average_chance = neighbours.iter().map(|own| average_chance(own, popularity)).sum();
        let all = Self { items, neighbours: PagedVec::in_one_page(neighbours), average_chance };
        all.build_indexes();
        all
    }

    /// For items that are newer than the model, whose indices follow its own. Those from `at` on move up by one.
    pub(in super::super) fn insert(&mut self, at: usize, neighbours: ContentNeighbours, popularity: &Popularity) {
        self.items.push((popularity.counts.len() + self.items.len()) as u32);
        self.average_chance += average_chance(&neighbours, popularity);
        self.neighbours.insert(at, neighbours.into());
    }

    /// The reverse of `insert`.
    pub(in super::super) fn remove(&mut self, at: usize, popularity: &Popularity) {
        self.items.pop();
        self.average_chance -= average_chance(&self.neighbours.remove(at), popularity);
    }

    /// Indexes the pages that have changed, so that no request has to.
    pub fn build_indexes(&self) {
        for page in self.neighbours.pages() {
            page.cache.get_or_init(|| InvertedIndex::new(&page.values));
        }
    }

    pub fn items(&self) -> &[u32] {
        &self.items
    }

    /// Empty for an item that is not one of these.
    pub fn neighbours(&self, item: u32) -> &[(u32, f32)] {
        self.items.binary_search(&item).map_or(&[], |at| &self.neighbours[at])
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (u32, &[(u32, f32)])> {
        self.items.iter().copied().zip(self.neighbours.iter().map(Arc::as_ref))
    }

    /// Each item's terms are added in the order of `known`, so the result does not depend on where the pages end.
    pub(super) fn chances(&self, known: &[(u32, f32)]) -> Vec<(u32, f32)> {
        let average_chance = (self.average_chance as f64 / CERTAIN) as f32;
        let scale = (PARAMETERS.cold_start.max_share / average_chance).min(1.0);
        let mut sums = vec![0.0; self.items.len()];
        let mut start = 0;
        for page in self.neighbours.pages() {
            let index = page.cache.get_or_init(|| InvertedIndex::new(&page.values));
            for &(item, chance) in known {
                for &(position, weight) in index.postings(item) {
                    sums[start + position as usize] += scale * chance * weight;
                }
            }
            start += page.values.len();
        }
        self.items.iter().copied().zip(sums).filter(|entry| entry.1 > 0.0).collect()
    }
}
