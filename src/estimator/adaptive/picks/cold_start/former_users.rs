//! The users whom an item has lost: those who refused it, took an event on it back, or whose events have expired. Such
//! an item may have no users in the tables, and yet it is not new.

use std::io;

use crate::binary::{Decoder, Encoder};
use crate::dataset::Dataset;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::ranking::EventKinds;

/// A count for each item.
pub struct FormerUsers(Vec<u32>);

impl FormerUsers {
    pub fn new(data: &Dataset, kinds: &EventKinds) -> Self {
        // How many users the expired events had is not known, so it is taken to be enough.
        let expired =
            |item: u32| PARAMETERS.cold_start.warm_users * u32::from(data.catalogue().item(item).has_expired_events);
        let mut users: Vec<u32> = (0..data.item_count() as u32).map(expired).collect();
        let mut actions = data.kind_names().map(|name| kinds.action(Some(name)));
        if !actions.any(|action| action.weight < 0.0 || action.is_undoing) {
            return Self(users);
        }
        for user in 0..data.user_count() as u32 {
            let actions = data.history(user, kinds, PARAMETERS.corpus.max_events).actions.into_iter();
            let mut items: Vec<u32> =
                actions.filter(|own| own.weight < 0.0 || own.is_void).map(|own| own.item).collect();
            items.sort_unstable();
            items.dedup();
            items.into_iter().for_each(|item| users[item as usize] += 1);
        }
        Self(users)
    }

    /// What a stranger may know, which is nothing of what a few people did.
    pub fn without_few(&self) -> Self {
        Self(self.0.iter().map(|&users| if users < PARAMETERS.cold_start.warm_users { 0 } else { users }).collect())
    }

    pub fn of(&self, item: u32) -> u32 {
        self.0.get(item as usize).copied().unwrap_or(0)
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.0)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        source.array().map(Self)
    }
}
