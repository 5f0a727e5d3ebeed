//! Part of a dataset, as a dataset.

use super::builder::DatasetBuilder;
use super::histories::Logged;
use super::table::Dataset;

impl Dataset {
    /// Only `users`, with the whole catalogue, so that item indices carry over.
    pub fn subset(&self, users: &[u32]) -> Dataset {
        self.subset_of_events(users, |_, _, _| true)
    }

    /// As `subset`, with only the events that `keep` passes. It gets the user, the event's position and the event.
    /// An item that loses all of a user's events loses their rating too.
    pub fn subset_of_events(&self, users: &[u32], keep: impl Fn(u32, usize, &Logged) -> bool) -> Dataset {
        let mut builder = DatasetBuilder::with_catalogue(&self.catalogue);
        for &user in users {
            let person = self.person_without_top(user);
            let index = builder.user_with(self.users.id(user), self.traits[user as usize]);
            let mut dropped = hashbrown::HashSet::new();
            for (at, event) in self.events(user).enumerate().rev() {
                if keep(user, at, &event) {
                    dropped.remove(&event.item)
                } else {
                    dropped.insert(event.item)
                };
            }
            let entries = person.entries().filter(|(item, _)| !dropped.contains(item));
            entries.for_each(|(item, value)| builder.add(index, item, value));
            person.comparisons.iter().for_each(|groups| builder.add_comparison(index, groups));
            builder.set_top(index, self.top(user).to_vec());
            let events = self.events(user).enumerate().filter(|(at, event)| keep(user, *at, event));
            events.for_each(|(_, event)| builder.add_event(index, event));
        }
        builder.build().0
    }
}
