//! Everyone's rankings, events and comparisons in flat arrays, in an order that does not depend on how they arrived.

use std::borrow::Cow;
use std::hash::Hash;
use std::sync::OnceLock;

use super::comparisons::Comparisons;
use super::histories::Histories;
use super::{Catalogue, Comparison, Logged, Scale};
use crate::csr::{Csr, RowEnds};
use crate::ranking::{Action, EventKinds, History, IdTable, Interaction, LatestCount, Person, Preference, Profile};

/// Flags of one user.
#[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(super) struct Traits(pub u8);

impl Traits {
    pub const RATES: u8 = 1;
    pub const RANKS: u8 = 2;
    /// As `Profile::unordered`.
    pub const UNORDERED: u8 = 4;

    pub fn has(self, flags: u8) -> bool {
        self.0 & flags != 0
    }
}

#[derive(Debug, Default)]
pub struct Dataset {
    pub(super) users: IdTable,
    pub(super) catalogue: Catalogue,
    pub(super) scale: Scale,
    pub(super) traits: Vec<Traits>,
    /// Where each user's entries end in `items` and `levels`.
    pub(super) ends: RowEnds,
    pub(super) items: Vec<u32>,
    pub(super) levels: Vec<u32>,
    pub(super) item_counts: Vec<u32>,
    pub(super) histories: Histories,
    pub(super) comparisons: Comparisons,
    /// Each user's favourites. It has no rows if nobody has any.
    pub(super) tops: Csr<u32>,
    /// Items that a file said outright are not hidden, ascending. Only an import reads this.
    pub(super) unhidden: Vec<u32>,
    pub(super) raters: OnceLock<Csr<u32>>,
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

    pub fn event_count(&self) -> usize {
        self.histories.log.len()
    }

    /// Whether any event has a kind.
    pub fn has_kinds(&self) -> bool {
        self.histories.log.has_kinds()
    }

    pub fn comparison_count(&self) -> usize {
        self.comparisons.len()
    }

    /// The entries of all lists of favourites.
    pub fn favourite_count(&self) -> usize {
        self.tops.values.len()
    }

    /// Whether anybody has said which items they prefer, and not only interacted with them.
    pub fn has_order(&self) -> bool {
        self.rating_count() + self.comparison_count() + self.favourite_count() > 0
    }

    pub fn is_unhidden(&self, item: u32) -> bool {
        self.unhidden.binary_search(&item).is_ok()
    }

    /// A user's events, oldest first.
    pub fn events(&self, user: u32) -> impl ExactSizeIterator<Item = Logged<'_>> + DoubleEndedIterator {
        self.histories.span(user).map(|at| self.histories.log.get(at))
    }

    /// The items of `events`.
    pub fn event_items(&self, user: u32) -> &[u32] {
        &self.histories.log.items[self.histories.span(user)]
    }

    /// Visits those of a user's events that a `LatestCount` takes, the latest first, each with the action of its kind.
    pub fn visit_latest<'a>(
        &'a self,
        user: u32,
        kinds: &EventKinds,
        max_events: usize,
        mut visit: impl FnMut(Logged<'a>, Action),
    ) {
        let mut known = Vec::<(Option<&str>, Action)>::new();
        let mut count = LatestCount::new(max_events);
        for event in self.events(user).rev() {
            if count.is_full() {
                return;
            }
            let of_kind = known.iter().find(|known| known.0 == event.kind).map(|known| known.1).unwrap_or_else(|| {
                let action = kinds.action(event.kind);
                known.extend((known.len() < 16).then_some((event.kind, action)));
                action
            });
            if count.takes(of_kind.is_impression()) {
                visit(event, of_kind);
            }
        }
    }

    /// The names of the kinds that any event has.
    pub fn kind_names(&self) -> impl Iterator<Item = &str> {
        self.histories.log.kind_names.iter()
    }

    /// From a user's latest events, as `visit_latest` chooses them. It is not yet settled.
    pub fn unsettled_history(&self, user: u32, kinds: &EventKinds, max_events: usize) -> History {
        let mut actions = Vec::with_capacity(self.histories.span(user).len().min(max_events));
        self.visit_latest(user, kinds, max_events, |Logged { item, time, count, .. }, of_kind| {
            actions.push(Action { item, time, count: count as f32, ..of_kind });
        });
        actions.reverse();
        History::new(actions, self.traits[user as usize].has(Traits::UNORDERED))
    }

    /// As `unsettled_history`, with the events that no longer stand made void.
    pub fn history(&self, user: u32, kinds: &EventKinds, max_events: usize) -> History {
        let mut history = self.unsettled_history(user, kinds, max_events);
        history.settle(kinds);
        history
    }

    pub fn comparisons(&self, user: u32) -> impl ExactSizeIterator<Item = Comparison<'_>> {
        self.comparisons.of(user)
    }

    /// A user's favourites, best first.
    pub fn top(&self, user: u32) -> &[u32] {
        self.tops.row(user as usize)
    }

    /// How many users ranked each item.
    pub fn item_counts(&self) -> &[u32] {
        &self.item_counts
    }

    pub fn row(&self, user: u32) -> Row<'_> {
        let span = self.ends.span(user as usize);
        let scored = self.traits[user as usize].has(Traits::RATES);
        Row { items: &self.items[span.clone()], levels: &self.levels[span], scored }
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.user_count() as u32).map(|user| self.row(user))
    }

    /// For each item, the users who stated a preference of it, ascending. It is built on first use.
    pub fn raters(&self) -> &Csr<u32> {
        self.raters.get_or_init(|| {
            let entries = |user: u32| {
                let items = self.ordered_items(user);
                (0..items.len()).map(move |at| (items[at], user))
            };
            Csr::from_entries(self.item_count(), (0..self.user_count() as u32).flat_map(entries))
        })
    }

    /// Every item, the most ranked first.
    pub fn by_popularity(&self) -> Vec<u32> {
        let mut items: Vec<u32> = (0..self.item_count() as u32).collect();
        items.sort_by_key(|&item| std::cmp::Reverse(self.item_counts[item as usize]));
        items
    }

    /// With their comparisons and favourites, but not their `history`, which depends on the weights of events.
    pub fn person(&self, user: u32) -> Person {
        let mut person = self.person_without_top(user);
        person.set_top(self.top(user).to_vec());
        person
    }

    pub(super) fn person_without_top(&self, user: u32) -> Person {
        let row = self.row(user);
        let value = |&level: &u32| if row.scored { self.scale.scores()[level as usize] } else { f64::from(level) };
        let mut person = Person::new(row.items.iter().copied().zip(row.levels.iter().map(value)).collect(), row.scored);
        person.comparisons = self.comparisons(user).map(|comparison| comparison.groups()).collect();
        person
    }

    pub fn preference(&self, user: u32) -> Preference {
        let person = self.person_without_top(user);
        let id = |item| self.catalogue.id(item).to_owned();
        if person.is_scored() {
            Preference::Ratings(person.entries().map(|(item, score)| (id(item), score)).collect())
        } else {
            Preference::Ranking(person.groups().into_iter().map(|group| group.into_iter().map(id).collect()).collect())
        }
    }

    pub fn interaction(&self, event: Logged) -> Interaction {
        Interaction {
            item: self.catalogue.id(event.item).to_owned(),
            kind: event.kind.map(str::to_owned),
            time: event.time,
            count: event.count,
            id: event.id.map(str::to_owned),
            value: event.value,
            rated: event.rated,
        }
    }

    pub fn profile(&self, user: u32) -> Profile {
        let history = self.events(user).map(|event| self.interaction(event)).collect();
        Profile { history, ..self.profile_without_history(user) }
    }

    pub fn profile_without_history(&self, user: u32) -> Profile {
        let traits = self.traits[user as usize];
        let id = |item| self.catalogue.id(item).to_owned();
        let named = |own: Comparison| own.groups().into_iter().map(|tied| tied.into_iter().map(id).collect()).collect();
        Profile {
            preference: traits.has(Traits::RATES | Traits::RANKS).then(|| self.preference(user)),
            top: self.top(user).iter().copied().map(id).collect(),
            history: Vec::new(),
            unordered: traits.has(Traits::UNORDERED),
            comparisons: self.comparisons(user).map(named).collect(),
        }
    }

    /// The items of which a user has stated a preference, ascending.
    pub fn ordered_items(&self, user: u32) -> Cow<'_, [u32]> {
        let mut items = Cow::Borrowed(self.row(user).items);
        if self.comparisons(user).len() + self.top(user).len() > 0 {
            let all = items.to_mut();
            all.extend(self.top(user));
            all.extend(self.comparisons(user).flat_map(|comparison| comparison.items));
            all.sort_unstable();
            all.dedup();
        }
        items
    }

    /// Changes with any id, preference or event, and not with the items' text.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = xxhash_rust::xxh3::Xxh3::new();
        for id in self.users.iter().chain([""]).chain(self.catalogue.ids.iter()) {
            hasher.update(&(id.len() as u32).to_le_bytes());
            hasher.update(id.as_bytes());
        }
        hasher.update(bytemuck::cast_slice(self.scale.scores()));
        hasher.update(bytemuck::cast_slice(&self.traits));
        hasher.update(bytemuck::cast_slice(self.ends.as_slice()));
        hasher.update(bytemuck::cast_slice(&self.items));
        hasher.update(bytemuck::cast_slice(&self.levels));
        self.histories.hash(&mut hasher);
        self.comparisons.hash(&mut hasher);
        hasher.update(bytemuck::cast_slice(&self.tops.values));
        hasher.update(bytemuck::cast_slice(self.tops.ends.as_slice()));
        hasher.digest()
    }

    /// Changes with all that a model is fitted to: the `fingerprint`, the items' text, and which had events that
    /// expired.
    pub fn fingerprint_with_text(&self) -> u64 {
        let mut hasher = xxhash_rust::xxh3::Xxh3::with_seed(self.fingerprint());
        for item in &self.catalogue.items {
            (&item.title, &item.tags, &item.description, item.has_expired_events).hash(&mut hasher);
        }
        hasher.digest()
    }
}
