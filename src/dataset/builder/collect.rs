//! Collects ratings, events and comparisons in any order.

use hashbrown::HashMap;

use super::numbered::Numbered;
use crate::dataset::comparisons::Comparisons;
use crate::dataset::histories::EventLog;
use crate::dataset::table::Traits;
use crate::dataset::{Catalogue, Item, Logged};
use crate::ranking::{IdTable, Preference, Profile, Time};

pub const NO_TIME: i64 = i64::MIN;

#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub item: u32,
    /// A position in `DatasetBuilder::values`.
    pub value: u32,
}

#[derive(Default)]
pub struct DatasetBuilder {
    pub(super) users: IdTable,
    numbered_users: Numbered,
    numbered_items: Numbered,
    pub(super) traits: Vec<Traits>,
    pub(super) catalogue: Catalogue,
    pub(super) values: Vec<f64>,
    value_positions: HashMap<u64, u32>,
    pub(super) owners: Vec<u32>,
    pub(super) entries: Vec<Entry>,
    /// Empty until an entry has a time.
    pub(super) times: Vec<i64>,
    pub(super) event_owners: Vec<u32>,
    pub(super) events: EventLog,
    pub(super) comparison_owners: Vec<u32>,
    pub(super) comparisons: Comparisons,
    /// By user.
    pub(super) tops: HashMap<u32, Vec<u32>>,
    pub(super) unhidden: Vec<u32>,
}

impl DatasetBuilder {
    /// Starts with these items, at the same indices.
    pub fn with_catalogue(catalogue: &Catalogue) -> Self {
        Self { catalogue: catalogue.clone(), ..Self::default() }
    }

    pub fn user_count(&self) -> usize {
        self.users.len()
    }

    /// The index of a user, who is added if new. `scored` says that their values are ratings, not just an order.
    pub fn user(&mut self, id: &str, scored: bool) -> u32 {
        let user = self.any_user(id);
        let traits = &mut self.traits[user as usize].0;
        *traits = *traits & Traits::UNORDERED | if scored { Traits::RATES } else { Traits::RANKS };
        user
    }

    /// The index of a user, who is added if new, with no word on whether they rate or rank.
    #[inline]
    pub fn any_user(&mut self, id: &str) -> u32 {
        let user = self.numbered_users.intern(id, &mut self.users);
        if user as usize == self.traits.len() {
            self.traits.push(Traits::default());
        }
        user
    }

    pub(in crate::dataset) fn user_with(&mut self, id: &str, traits: Traits) -> u32 {
        let user = self.any_user(id);
        self.traits[user as usize] = traits;
        user
    }

    /// As `user`, but `None` for a user who is already of the other kind.
    #[inline]
    pub fn user_of_kind(&mut self, id: &str, scored: bool) -> Option<u32> {
        let (own, other) = if scored { (Traits::RATES, Traits::RANKS) } else { (Traits::RANKS, Traits::RATES) };
        let user = self.any_user(id);
        let traits = &mut self.traits[user as usize];
        (!traits.has(other)).then(|| traits.0 |= own).map(|()| user)
    }

    /// Says that a user's events without a time are in no order.
    pub fn mark_unordered(&mut self, user: u32) {
        self.traits[user as usize].0 |= Traits::UNORDERED;
    }

    /// How many users have an order and no scores.
    pub fn ranker_count(&self) -> usize {
        self.traits.iter().filter(|traits| traits.has(Traits::RANKS)).count()
    }

    pub fn item_count(&self) -> usize {
        self.catalogue.len()
    }

    pub fn item_id(&self, item: u32) -> &str {
        self.catalogue.id(item)
    }

    /// Whether a user has ratings or a ranking.
    pub fn has_preference(&self, id: &str) -> bool {
        self.users.index(id).is_some_and(|user| self.traits[user as usize].has(Traits::RATES | Traits::RANKS))
    }

    /// The index of an item, which is added if new.
    #[inline]
    pub fn item(&mut self, id: &str) -> u32 {
        let item = self.numbered_items.intern(id, &mut self.catalogue.ids);
        if item as usize == self.catalogue.items.len() {
            self.catalogue.items.push(Item::default());
        }
        item
    }

    pub fn describe(&mut self, id: &str, description: Item) {
        let item = self.item(id);
        self.catalogue.items[item as usize] = description;
    }

    /// Records that a file said outright that the item is not hidden.
    pub fn unhide(&mut self, id: &str) {
        let item = self.item(id);
        self.unhidden.push(item);
    }

    /// `value` is finite, and higher for a better item. Of a repeated pair the last one stays.
    #[inline]
    pub fn add(&mut self, user: u32, item: u32, value: f64) {
        // Adding zero turns -0 into 0, which is the same score.
        let value = value + 0.0;
        let value = *self.value_positions.entry(value.to_bits()).or_insert_with(|| {
            self.values.push(value);
            self.values.len() as u32 - 1
        });
        self.owners.push(user);
        self.entries.push(Entry { item, value });
    }

    /// As `add`, but of a repeated pair the one with the greatest `time` stays, and joins the user's history.
    #[inline]
    pub fn add_timed(&mut self, user: u32, item: u32, value: f64, time: Time) {
        self.times.resize(self.entries.len(), NO_TIME);
        self.times.push(time.0);
        self.add(user, item, value);
    }

    /// Events are sorted by time. Equal times keep the order of arrival.
    #[inline]
    pub fn add_event(&mut self, user: u32, event: Logged) {
        self.event_owners.push(user);
        self.events.push(event);
    }

    /// Tie groups of distinct items, best first.
    pub fn add_comparison(&mut self, user: u32, groups: &[Vec<u32>]) {
        self.comparison_owners.push(user);
        self.comparisons.push(groups);
    }

    /// Distinct items, best first. They replace the user's earlier favourites, unless there are none.
    pub fn set_top(&mut self, user: u32, top: Vec<u32>) {
        if !top.is_empty() {
            self.tops.insert(user, top);
        }
    }

    pub fn add_profile(&mut self, id: &str, profile: &Profile) {
        let user = self.any_user(id);
        profile.preference.iter().for_each(|preference| self.add_person(id, preference));
        let top = profile.top.iter().map(|item| self.item(item)).collect();
        self.set_top(user, top);
        if profile.unordered {
            self.mark_unordered(user);
        }
        for entry in &profile.history {
            let item = self.item(&entry.item);
            let kind = entry.kind.as_deref();
            let id = entry.id.as_deref();
            self.add_event(
                user,
                Logged { item, kind, time: entry.time, count: entry.count, id, value: entry.value, rated: entry.rated },
            );
        }
        for groups in &profile.comparisons {
            let groups: Vec<Vec<u32>> =
                groups.iter().map(|group| group.iter().map(|item| self.item(item)).collect()).collect();
            self.add_comparison(user, &groups);
        }
    }

    pub fn add_person(&mut self, id: &str, preference: &Preference) {
        let user = self.user(id, preference.is_scored());
        for (item, value) in preference.values() {
            let item = self.item(item);
            self.add(user, item, value);
        }
    }
}
