//! The users who have changed since the fit.

use std::collections::HashSet;

use hashbrown::HashMap;

use crate::ranking::{EventKinds, keep_latest};
use crate::store::{Record, StoredEvent};

#[derive(Clone, Default)]
pub enum Body {
    #[default]
    AsFitted,
    /// Kept as JSON, which is far smaller than a parsed profile.
    Written(String),
    Deleted,
}

#[derive(Clone, Default)]
pub struct ChangedUser {
    pub body: Body,
    /// Whether the events that the model has of them are gone.
    pub cleared: bool,
    /// Those with equal times are in the order of arrival.
    pub events: Vec<StoredEvent>,
}

#[derive(Default)]
pub struct Overlay {
    pub users: HashMap<String, ChangedUser>,
    /// An estimate of the memory that it holds.
    pub bytes: usize,
}

fn event_bytes(event: &StoredEvent) -> usize {
    // A growing vector is on average a third empty.
    size_of::<StoredEvent>() * 3 / 2
        + event.interaction.item.len()
        + event.interaction.kind.as_ref().map_or(0, String::len)
}

impl ChangedUser {
    fn body_bytes(&self) -> usize {
        if let Body::Written(body) = &self.body { body.len() } else { 0 }
    }

    fn events_bytes(&self) -> usize {
        self.events.iter().map(event_bytes).sum()
    }
}

impl Overlay {
    /// `cleared_items` have lost their earlier events. Of each user, at least `events_per_user` of the latest are kept.
    pub fn apply(
        &mut self,
        records: Vec<Record>,
        events: Vec<(String, StoredEvent)>,
        cleared_items: &HashSet<&str>,
        events_per_user: usize,
        kinds: &EventKinds,
    ) {
        let Self { users, bytes } = self;
        if !cleared_items.is_empty() {
            for user in users.values_mut() {
                let gone = user.events.extract_if(.., |event| cleared_items.contains(event.interaction.item.as_str()));
                *bytes -= gone.map(|event| event_bytes(&event)).sum::<usize>();
            }
        }
        for Record { id, body, cleared } in records {
            let user = entry(users, bytes, id);
            *bytes -= user.body_bytes();
            user.body = body.map_or(Body::Deleted, Body::Written);
            *bytes += user.body_bytes();
            if cleared {
                *bytes -= user.events_bytes();
                user.events.clear();
                user.cleared = true;
            }
        }
        for (id, event) in events {
            let user = entry(users, bytes, id);
            *bytes += event_bytes(&event);
            user.events.push(event);
            // In steps, so that a robot's events are not sorted for each one.
            if user.events.len() > 2 * events_per_user + events_per_user / 4 {
                *bytes -= user.events_bytes();
                user.events.sort_by_key(|event| event.sort_time);
                keep_latest(&mut user.events, events_per_user, |event| {
                    kinds.is_impression(event.interaction.kind.as_deref())
                });
                *bytes += user.events_bytes();
            }
        }
    }
}

fn entry<'a>(users: &'a mut HashMap<String, ChangedUser>, bytes: &mut usize, id: String) -> &'a mut ChangedUser {
    let size = 2 * size_of::<(String, ChangedUser)>() + id.len();
    users.entry(id).or_insert_with(|| {
        *bytes += size;
        ChangedUser::default()
    })
}
