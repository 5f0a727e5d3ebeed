//! Everyone's rankings in flat arrays, in an order that does not depend on how they arrived.

use std::sync::OnceLock;

use super::{Catalogue, DatasetBuilder, Raters, Scale};
use crate::ranking::{IdTable, Person, Preference};

#[derive(Debug, Default)]
pub struct Dataset {
    pub(super) users: IdTable,
    pub(super) catalogue: Catalogue,
    pub(super) scale: Scale,
    pub(super) scored: Vec<bool>,
    /// Where each user's entries end in `items` and `levels`.
    pub(super) ends: Vec<usize>,
    pub(super) items: Vec<u32>,
    pub(super) levels: Vec<u32>,
    pub(super) item_counts: Vec<u32>,
    pub(super) raters: OnceLock<Raters>,
}

/// One stored user's ranking. It can be empty.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    /// Ascending.
    pub items: &'a [u32],
    /// Higher is better: a position in the scale if `scored`, and otherwise the number of groups below.
    pub levels: &'a [u32],
    pub scored: bool,
}

impl Row<'_> {
    pub fn level_of(&self, item: u32) -> Option<u32> {
        self.items.binary_search(&item).ok().map(|at| self.levels[at])
    }
}

impl Dataset {
    /// In byte order.
    pub fn users(&self) -> &IdTable {
        &self.users
    }

    pub fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    pub fn scale(&self) -> &Scale {
        &self.scale
    }

    pub fn user_count(&self) -> usize {
        self.users.len()
    }

    pub fn item_count(&self) -> usize {
        self.catalogue.len()
    }

    pub fn rating_count(&self) -> usize {
        self.items.len()
    }

    /// How many users ranked each item.
    pub fn item_counts(&self) -> &[u32] {
        &self.item_counts
    }

    pub fn row(&self, user: u32) -> Row<'_> {
        let user = user as usize;
        let span = if user == 0 { 0 } else { self.ends[user - 1] }..self.ends[user];
        Row { items: &self.items[span.clone()], levels: &self.levels[span], scored: self.scored[user] }
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.user_count() as u32).map(|user| self.row(user))
    }

    /// Built on first use, as a service that only recommends never needs it.
    pub fn raters(&self) -> &Raters {
        self.raters.get_or_init(|| Raters::new(self))
    }

    /// Every item, the most ranked first.
    pub fn by_popularity(&self) -> Vec<u32> {
        let mut items: Vec<u32> = (0..self.item_count() as u32).collect();
        items.sort_by_key(|&item| std::cmp::Reverse(self.item_counts[item as usize]));
        items
    }

    pub fn person(&self, user: u32) -> Person {
        let row = self.row(user);
        let value = |&level: &u32| if row.scored { self.scale.scores()[level as usize] } else { f64::from(level) };
        Person::new(row.items.iter().copied().zip(row.levels.iter().map(value)).collect(), row.scored)
    }

    pub fn preference(&self, user: u32) -> Preference {
        let (person, id) = (self.person(user), |item| self.catalogue.id(item).to_owned());
        if person.is_scored() {
            Preference::Ratings(person.entries().map(|(item, score)| (id(item), score)).collect())
        } else {
            Preference::Ranking(person.groups().into_iter().map(|group| group.into_iter().map(id).collect()).collect())
        }
    }

    /// Only `users`, with the whole catalogue, so that item indices carry over.
    pub fn subset(&self, users: &[u32]) -> Dataset {
        let mut builder = DatasetBuilder::with_catalogue(&self.catalogue);
        for &user in users {
            let person = self.person(user);
            let index = builder.user(self.users.id(user), person.is_scored());
            person.entries().for_each(|(item, value)| builder.add(index, item, value));
        }
        builder.build().0
    }

    /// Changes with any id or preference, and with nothing else: titles and tags do not count.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = xxhash_rust::xxh3::Xxh3::new();
        for id in self.users.iter().chain([""]).chain(self.catalogue.ids.iter()) {
            hasher.update(&(id.len() as u32).to_le_bytes());
            hasher.update(id.as_bytes());
        }
        hasher.update(bytemuck::cast_slice(self.scale.scores()));
        hasher.update(bytemuck::cast_slice(&self.scored));
        hasher.update(bytemuck::cast_slice(&self.ends));
        hasher.update(bytemuck::cast_slice(&self.items));
        hasher.update(bytemuck::cast_slice(&self.levels));
        hasher.digest()
    }
}
