//! Items that are newer than the model, placed by their text until the next refit.

use crate::dataset::Item;
use crate::estimator::adaptive::{ColdItems, ContentNeighbours, Picks};
use crate::ranking::IdTable;

/// More than this arrive only by an import, which a refit follows at once.
const MAX_NEW_ITEMS: usize = 10_000;

/// Their indices follow the model's own, in the order of their ids.
#[derive(Default)]
pub struct NewItems {
    pub(super) ids: IdTable,
    pub(super) items: Vec<Item>,
    pub cold_items: ColdItems,
}

pub(super) fn has_text(item: &Item) -> bool {
    item.title.is_some() || item.description.is_some() || !item.tags.is_empty()
}

impl NewItems {
    /// Keeps those of `items` that read like some known item. What `self` has found for an unchanged one is reused.
    pub(super) fn renewed(&self, picks: &Picks, mut items: Vec<(String, Item)>) -> Self {
        items.retain(|(_, item)| has_text(item));
        items.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        items.truncate(MAX_NEW_ITEMS);
        let earlier = |(id, item): &(String, Item)| {
            let at = self.ids.index(id).filter(|&at| self.items[at as usize] == *item)?;
            Some(self.cold_items.neighbours(picks.counts().len() as u32 + at).to_vec())
        };
        let known: Vec<Option<ContentNeighbours>> = items.iter().map(earlier).collect();
        let changed =
            items.iter().zip(&known).filter(|(_, neighbours)| neighbours.is_none()).map(|(entry, _)| &entry.1);
        let mut fresh = picks.content_neighbours(changed).into_iter();
        let (mut next, mut all_neighbours) = (Self::default(), Vec::new());
        for ((id, item), neighbours) in items.into_iter().zip(known) {
            if let Some(neighbours) = neighbours.or_else(|| fresh.next()).filter(|neighbours| !neighbours.is_empty()) {
                next.ids.intern(&id);
                next.items.push(item);
                all_neighbours.push(neighbours);
            }
        }
        Self { cold_items: picks.new_items(all_neighbours), ..next }
    }
}
