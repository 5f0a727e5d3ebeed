//! Brings the feed of events into the model's live layer.

use std::sync::Arc;

use super::model::Model;
use crate::estimator::adaptive::LiveEvent;
use crate::paged::PagedVec;
use crate::ranking::EventKinds;
use crate::store::Feed;

/// The events of further new items wait for the next model.
const MAX_LIVE_ITEMS: usize = 50_000;
/// Requests get their turn at the live layer after so many events.
const EVENTS_PER_LOCK: usize = 256;

/// The items that are newer than the model and have had an event. Each keeps its position until the next model.
#[derive(Clone, Default)]
pub struct LiveItems {
    /// In the order of their first events.
    ids: PagedVec<Arc<str>>,
    /// Ascending by id.
    positions: PagedVec<(Arc<str>, u32)>,
}

impl LiveItems {
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn id(&self, position: u32) -> &str {
        &self.ids[position as usize]
    }

    /// Where the id is among `positions`, or would be inserted.
    fn search(&self, id: &str) -> usize {
        self.positions.partition_point(|other| *other.0 < *id)
    }

    pub fn position(&self, id: &str) -> Option<u32> {
        let at = self.search(id);
        (at < self.positions.len() && *self.positions[at].0 == *id).then(|| self.positions[at].1)
    }

    /// `None` if there is no room for it.
    fn add(&mut self, id: &str) -> Option<u32> {
        if self.len() == MAX_LIVE_ITEMS {
            return None;
        }
        let position = self.len() as u32;
        let shared: Arc<str> = id.into();
        self.positions.insert(self.search(id), (Arc::clone(&shared), position));
        self.ids.insert(position as usize, shared);
        Some(position)
    }

    /// An item's index in the live layer.
    fn index(&self, model: &Model, id: &str) -> Option<u32> {
        let catalogue = model.data.catalogue();
        catalogue.index(id).or_else(|| Some(model.data.item_count() as u32 + self.position(id)?))
    }

    /// Updates the model's live layer. `cleared_items` have lost their earlier events. It returns the live items as
    /// they are afterwards, if there are more.
    pub fn follow<'a>(
        &self,
        model: &Model,
        kinds: &EventKinds,
        feed: &Feed,
        cleared_items: impl Iterator<Item = &'a str>,
    ) -> Option<Self> {
        let picks = model.adaptive.picks();
        if feed.starts_afresh {
            picks.live_mut().clear();
        }
        let cleared_items: Vec<u32> = cleared_items.filter_map(|id| self.index(model, id)).collect();
        if !cleared_items.is_empty() || !feed.cleared_users.is_empty() {
            let users = feed.cleared_users.iter().map(|id| LiveEvent::user_key(id));
            picks.live_mut().remove(users, cleared_items.into_iter());
        }
        let mut grown: Option<Self> = None;
        let mut events = Vec::with_capacity(feed.events.len());
        for (user, event) in &feed.events {
            let event = &event.interaction;
            let Some(time) = event.time.filter(|time| time.is_on_clock()) else { continue };
            let action = kinds.action(event.kind.as_deref());
            let is_interest = action.weight > 0.0;
            let mut item = grown.as_ref().unwrap_or(self).index(model, &event.item);
            if item.is_none() && is_interest {
                let position = grown.get_or_insert_with(|| self.clone()).add(&event.item);
                item = position.map(|position| model.data.item_count() as u32 + position);
            }
            if let Some(item) = item
                && !action.is_impression()
            {
                events
                    .push((LiveEvent { time, user: LiveEvent::user_key(user), item, is_since_fit: true }, is_interest));
            }
        }
        for events in events.chunks(EVENTS_PER_LOCK) {
            let mut layer = picks.live_mut();
            for &(event, is_interest) in events {
                if is_interest { layer.add(event) } else { layer.withdraw(event) }
            }
        }
        grown
    }
}
