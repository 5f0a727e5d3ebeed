//! Items that are newer than the model, placed by their text and by their events until the next refit.

use std::sync::{Arc, OnceLock};

use super::feed::LiveItems;
use crate::dataset::Item;
use crate::estimator::adaptive::{ColdItems, ContentNeighbours, NewIndices, Picks};
use crate::paged::PagedVec;

/// More than this arrive only by an import, which a refit follows at once.
const MAX_NEW_ITEMS: usize = if cfg!(test) { 600 } else { 10_000 };

/// The first `MAX_NEW_ITEMS` by id of those that read like some known item. Their indices follow the model's own in
/// that order, so replicas agree however the items arrived.
#[derive(Clone, Default)]
pub struct NewItems {
    pub(super) ids: SortedIds,
    pub(super) items: PagedVec<Arc<Item>>,
    pub cold_items: ColdItems,
    /// Whether some may have been left out for lack of room.
    has_overflowed: bool,
    /// Those that have had an event, whether or not they are among the others. Their indices come last.
    pub(super) live: LiveItems,
    /// The first request that needs it works it out.
    live_indices: Arc<OnceLock<NewIndices>>,
}

#[derive(Clone, Default)]
pub(super) struct SortedIds(PagedVec<Arc<str>>);

impl SortedIds {
    /// Where the id is, or would be inserted.
    fn position(&self, id: &str) -> usize {
        self.0.partition_point(|other| **other < *id)
    }

    pub fn index(&self, id: &str) -> Option<u32> {
        let at = self.position(id);
        (at < self.0.len() && *self.0[at] == *id).then_some(at as u32)
    }

    pub fn id(&self, index: u32) -> &str {
        &self.0[index as usize]
    }
}

fn has_text(item: &Item) -> bool {
    item.title.is_some() || item.description.is_some() || !item.tags.is_empty()
}

impl NewItems {
    pub(super) fn with_live(&self, live: LiveItems) -> Self {
        Self { live, live_indices: Arc::default(), ..self.clone() }
    }

    pub(super) fn live_indices(&self) -> &NewIndices {
        self.live_indices.get_or_init(|| {
            let mut with_text = (0..).zip(self.ids.0.iter()).peekable();
            let live = self.live.iter().map(|(id, position)| {
                while with_text.next_if(|(_, other)| ***other < *id).is_some() {}
                (position, with_text.next_if(|(_, other)| ***other == *id).map(|(at, _)| at))
            });
            NewIndices::new(self.items.len(), &live.collect::<Vec<_>>())
        })
    }

    /// `changes` are to items that the model lacks, each at most once, and `None` deletes one. The work follows their
    /// number. `all_items` gives every such item as it is now, and is called only to refill a set that has overflowed.
    pub(super) fn with_changes(
        &self,
        picks: &Picks,
        changes: Vec<(String, Option<Item>)>,
        all_items: impl FnOnce() -> Vec<(String, Item)>,
    ) -> Self {
        let mut next = self.with_live(self.live.clone());
        let mut replaced = Vec::new();
        let mut added = Vec::new();
        for (id, item) in changes {
            match next.ids.index(&id) {
                Some(at) if item.as_ref() == Some(&next.items[at as usize]) => {}
                Some(at) => {
                    next.remove(picks, at as usize);
                    replaced.extend(item.map(|item| (id, item)));
                }
                None => added.extend(item.map(|item| (id, item))),
            }
        }
        next.add(picks, replaced);
        if next.has_overflowed && next.items.len() < MAX_NEW_ITEMS {
            next.has_overflowed = false;
            added = all_items();
        }
        next.add(picks, added);
        next.cold_items.build_indexes();
        next
    }

    /// Adds those of `items` that belong here and are missing.
    fn add(&mut self, picks: &Picks, mut items: Vec<(String, Item)>) {
        items.retain(|(id, item)| has_text(item) && self.ids.index(id).is_none());
        // In this order, none is placed only to be pushed out by a later one.
        items.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        let mut search = picks.content_search();
        for (id, item) in items {
            let at = self.ids.position(&id);
            if at == MAX_NEW_ITEMS {
                self.has_overflowed = true;
                return;
            }
            let neighbours = search(&item);
            if !neighbours.is_empty() {
                self.insert(picks, at, &id, item, neighbours);
            }
            if self.items.len() > MAX_NEW_ITEMS {
                self.has_overflowed = true;
                self.remove(picks, MAX_NEW_ITEMS);
            }
        }
    }

    fn insert(&mut self, picks: &Picks, at: usize, id: &str, item: Item, neighbours: ContentNeighbours) {
        self.ids.0.insert(at, id.into());
        self.items.insert(at, Arc::new(item));
        picks.insert_new_item(&mut self.cold_items, at, neighbours);
    }

    fn remove(&mut self, picks: &Picks, at: usize) {
        self.ids.0.remove(at);
        self.items.remove(at);
        picks.remove_new_item(&mut self.cold_items, at);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::dataset::DatasetBuilder;
    use crate::estimator::adaptive::{Adaptive, AdaptiveSettings};
    use crate::estimator::{Estimator, ListQuery};
    use crate::numeric::Random;
    use crate::progress::Silent;
    use crate::ranking::{History, Person};

    fn titled(title: String) -> Item {
        Item { title: Some(title), ..Item::default() }
    }

    fn model() -> Adaptive {
        let mut builder = DatasetBuilder::default();
        for item in 0..20 {
            builder.describe(&item.to_string(), titled(format!("colour{} size{}", item % 5, item % 4)));
        }
        for user in 0..40 {
            let index = builder.user(&user.to_string(), true);
            for item in Random::keyed(&[user]).sample(20, 5) {
                builder.add(index, item, f64::from(item % 5));
            }
        }
        Adaptive::fit(Arc::new(builder.build().0), &AdaptiveSettings::default(), &Silent).unwrap()
    }

    /// Every item's index and chance, to the last bit.
    fn answer(model: &Adaptive, new_items: &NewItems) -> Vec<(u32, f64)> {
        let view = model.view(None).unwrap().with_new_items(&new_items.cold_items);
        let mut person = Person::default();
        person.history = History::in_order([3, 25]);
        let list = view.recommend(&person, &ListQuery::top(2 * MAX_NEW_ITEMS)).unwrap();
        list.iter().map(|entry| (entry.item, entry.p_pick)).collect()
    }

    #[test]
    fn any_order_of_changes_gives_the_same_items_and_answers() {
        let model = model();
        let mut random = Random::keyed(&[4]);
        let mut stored = BTreeMap::new();
        let mut new_items = NewItems::default();
        let mut overflows = Vec::new();
        for step in 1..=3000 {
            let mut changes = Vec::new();
            for id in random.sample(1000, 1 + step % 3) {
                let id = format!("new {id}");
                let deletions = if step > 2000 { 6 } else { 1 };
                match random.below(10) {
                    draw if draw < deletions => stored.remove(&id),
                    9 => stored.insert(id.clone(), titled("unlike".into())),
                    draw => stored.insert(id.clone(), titled(format!("colour{} size{}", draw % 5, step % 7))),
                };
                changes.push((id.clone(), stored.get(&id).cloned()));
            }
            let has_overflowed = new_items.has_overflowed;
            new_items = new_items.with_changes(model.picks(), changes, || {
                assert!(has_overflowed, "below the limit, a change reads no other item");
                stored.clone().into_iter().collect()
            });
            let placed = stored.iter().filter(|entry| entry.1.title.as_deref() != Some("unlike")).take(MAX_NEW_ITEMS);
            let held = new_items.ids.0.iter().zip(new_items.items.iter());
            assert!(held.map(|(id, item)| (&**id, &**item)).eq(placed.map(|(id, item)| (id.as_str(), item))), "{step}");
            if step % 250 == 0 {
                let all = stored.iter().map(|(id, item)| (id.clone(), Some(item.clone()))).collect();
                let at_once = NewItems::default().with_changes(model.picks(), all, Vec::new);
                assert_eq!(answer(&model, &new_items), answer(&model, &at_once), "{step}");
                overflows.push(new_items.has_overflowed);
            }
        }
        overflows.dedup();
        assert_eq!(overflows, [false, true, false]);
    }
}
