//! The users who have changed since the fit.

use std::collections::HashSet;

use hashbrown::HashMap;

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

    /// Returns the bytes that this frees.
    fn drop_oldest(&mut self, count: usize) -> usize {
        self.events.sort_by_key(|event| event.sort_time);
        self.events.drain(..count).map(|event| event_bytes(&event)).sum()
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
                *bytes -= user.drop_oldest(user.events.len());
                user.cleared = true;
            }
        }
        for (id, event) in events {
            let user = entry(users, bytes, id);
            *bytes += event_bytes(&event);
            user.events.push(event);
            // In steps, so that a robot's events are not sorted for each one.
            if user.events.len() > events_per_user + events_per_user / 4 {
                *bytes -= user.drop_oldest(user.events.len() - events_per_user);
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
