//! Brings the feed of events into the model's live layer.

use std::sync::Arc;

use super::model::Model;
use crate::estimator::adaptive::LiveEvent;
use crate::paged::PagedVec;
use crate::ranking::{EventKinds, Time};
use crate::store::Feed;

/// The events of further new items wait for the next model.
const MAX_LIVE_ITEMS: usize = 50_000;
/// Requests get their turn at the live layer after so many events.
const EVENTS_PER_LOCK: usize = 256;

/// The items that are newer than the model and have had an event. Each keeps its position until the next model.
#[derive(Clone, Default)]
pub struct LiveItems {
    /// Each id with its position, which is in the order of their first events. The ids ascend.
    positions: PagedVec<(Arc<str>, u32)>,
}

impl LiveItems {
    pub fn len(&self) -> usize {
        self.positions.len()
    }

    /// Ascending, each with its position.
    pub fn iter(&self) -> impl Iterator<Item = (&str, u32)> {
        self.positions.iter().map(|(id, position)| (&**id, *position))
    }

    /// The id that has so many lower ones.
    pub fn id(&self, rank: u32) -> &str {
        &self.positions[rank as usize].0
    }

    /// Where the id is among `positions`, or would be inserted.
    fn search(&self, id: &str) -> usize {
        self.positions.partition_point(|other| *other.0 < *id)
    }

    /// How many lower ids there are, if this is one of them.
    pub fn rank(&self, id: &str) -> Option<u32> {
        let at = self.search(id);
        (at < self.len() && *self.positions[at].0 == *id).then_some(at as u32)
    }

    /// `None` if there is no room for it.
    fn add(&mut self, id: &str) -> Option<u32> {
        if self.len() == MAX_LIVE_ITEMS {
            return None;
        }
        let position = self.len() as u32;
        self.positions.insert(self.search(id), (id.into(), position));
        Some(position)
    }

    /// An item's index in the live layer.
    pub fn index(&self, model: &Model, id: &str) -> Option<u32> {
        let catalogue = model.data.catalogue();
        catalogue.index(id).or_else(|| Some(model.data.item_count() as u32 + self.positions[self.rank(id)? as usize].1))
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
        // An earlier event is late, or has only been written anew by a merge. Either way it says nothing of the
        // present.
        let fitted_until = picks.live().fitted_clock().min(Time::from_seconds(model.label.fitted_at));
        let mut grown: Option<Self> = None;
        let mut events = Vec::with_capacity(feed.events.len());
        for (user, event) in &feed.events {
            let event = &event.interaction;
            let Some(time) = event.time.filter(|time| time.is_on_clock()) else { continue };
            let action = kinds.action(event.kind.as_deref());
            let mut item = grown.as_ref().unwrap_or(self).index(model, &event.item);
            if item.is_none() && action.weight != 0.0 {
                let position = grown.get_or_insert_with(|| self.clone()).add(&event.item);
                item = position.map(|position| model.data.item_count() as u32 + position);
            }
            if let Some(item) = item
                && !action.is_impression()
            {
                let is_since_fit = fitted_until.is_none_or(|until| until <= time.session_end());
                let user = LiveEvent::user_key(user);
                events.push((LiveEvent { time, user, item, kinds: [action.kind; 2], is_since_fit }, action));
            }
        }
        for events in events.chunks(EVENTS_PER_LOCK) {
            let mut layer = picks.live_mut();
            for (event, action) in events {
                layer.follow(*event, action, kinds);
            }
        }
        grown
    }
}
