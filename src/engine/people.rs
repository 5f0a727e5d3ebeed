//! From a person by item id, stored or sent inline, to a `Person` by the model's indices.

use super::listing::Listing;
use super::snapshot::StoredUser;
use crate::ranking::{Action, EventKinds, History, Interaction, Person, Profile, Time, sort_by_time};

/// One event by id, however it is carried.
#[derive(Clone, Copy)]
pub struct Occurrence<'a> {
    pub item: &'a str,
    pub kind: Option<&'a str>,
    pub time: Option<Time>,
    pub count: f64,
}

impl<'a> From<&'a Interaction> for Occurrence<'a> {
    fn from(event: &'a Interaction) -> Self {
        Self { item: &event.item, kind: event.kind.as_deref(), time: event.time, count: event.count }
    }
}

/// Gathers a person. The preference comes first, as it starts the person afresh.
pub struct PersonBuilder<'a> {
    listing: &'a Listing,
    kinds: &'a EventKinds,
    person: Person,
    unknown: Vec<String>,
    /// Items that count as interactions though they cannot be ranked: new items, and those compared only with unknown
    /// ones.
    unranked: Vec<u32>,
}

impl<'a> PersonBuilder<'a> {
    pub fn new(listing: &'a Listing, kinds: &'a EventKinds) -> Self {
        Self { listing, kinds, person: Person::default(), unknown: Vec::new(), unranked: Vec::new() }
    }

    /// For each id, its index in the model, or else that of a new item.
    fn indices(&mut self, ids: &[&str]) -> Vec<Option<u32>> {
        let snapshot = &self.listing.snapshot;
        let mut items = snapshot.model.data.catalogue().indices(ids);
        for (item, &id) in items.iter_mut().zip(ids).filter(|(item, _)| !item.is_some_and(|item| snapshot.exists(item)))
        {
            *item = self.listing.new_item_index(id);
            self.unknown.extend(item.is_none().then(|| id.to_owned()));
        }
        items
    }

    fn is_in_model(&self, item: u32) -> bool {
        (item as usize) < self.listing.snapshot.model.data.item_count()
    }

    /// The person, and the ids that were skipped.
    pub fn finish(mut self) -> (Person, Vec<String>) {
        let history = &mut self.person.history;
        history.unordered += self.unranked.len();
        history.actions.splice(..0, self.unranked.into_iter().map(Action::of));
        history.settle(self.kinds);
        (self.person, self.unknown)
    }

    pub fn set_preference<'b>(&mut self, entries: impl Iterator<Item = (&'b str, f64)>, scored: bool) {
        let (ids, values): (Vec<&str>, Vec<f64>) = entries.unzip();
        let mut known = Vec::with_capacity(ids.len());
        known.extend(self.indices(&ids).into_iter().zip(values).filter_map(|(item, value)| Some((item?, value))));
        let new_items: Vec<_> = known.extract_if(.., |entry| !self.is_in_model(entry.0)).collect();
        self.person = Person::new(known, scored);
        self.pass_over(new_items.into_iter().map(|entry| entry.0));
    }

    /// Replaces the person's favourites.
    pub fn set_top(&mut self, ids: &[String]) {
        let items = self.indices(&ids.iter().map(String::as_str).collect::<Vec<_>>()).into_iter().flatten();
        let (top, new_items): (Vec<u32>, Vec<u32>) = items.partition(|&item| self.is_in_model(item));
        self.person.set_top(top);
        self.pass_over(new_items);
    }

    /// Items that are newer than the model have no place in a preference, but still count as interactions.
    fn pass_over(&mut self, new_items: impl IntoIterator<Item = u32>) {
        for item in new_items {
            self.unknown.push(self.listing.id(item).to_owned());
            self.unranked.push(item);
        }
    }

    /// Adds events after those that the person has.
    pub fn add_history<'b>(&mut self, events: impl Iterator<Item = Occurrence<'b>> + Clone, unordered: bool) {
        let items = self.indices(&events.clone().map(|event| event.item).collect::<Vec<_>>());
        let mut of_kind = (None, self.kinds.action(None));
        let action = |(event, item): (Occurrence<'b>, Option<u32>)| {
            if event.kind != of_kind.0 {
                of_kind = (event.kind, self.kinds.action(event.kind));
            }
            Some(Action { item: item?, time: event.time, count: event.count as f32, ..of_kind.1 })
        };
        let mut actions = Vec::with_capacity(items.len());
        actions.extend(events.zip(items).filter_map(action));
        sort_by_time(&mut actions, |action| action.time);
        let added = History::new(actions, unordered);
        let history = &mut self.person.history;
        history.unordered += added.unordered;
        history.actions.extend(added.actions);
    }

    pub fn add_comparison(&mut self, groups: &[Vec<String>]) {
        let mut known = Vec::new();
        for group in groups {
            let items = self.indices(&group.iter().map(String::as_str).collect::<Vec<_>>()).into_iter().flatten();
            let (ranked, new_items): (Vec<u32>, Vec<u32>) = items.partition(|&item| self.is_in_model(item));
            self.unranked.extend(new_items);
            known.extend((!ranked.is_empty()).then_some(ranked));
        }
        match known.concat()[..] {
            [] => {}
            [alone] => self.unranked.push(alone),
            _ => self.person.comparisons.push(known),
        }
    }

    pub fn set_stored(&mut self, user: StoredUser) {
        match user {
            StoredUser::Fitted(user) => {
                let data = &self.listing.snapshot.model.data;
                self.person = data.person(user);
                self.person.history = data.unsettled_history(user, self.kinds, usize::MAX);
            }
            StoredUser::Profile(Profile { preference, top, history, unordered, comparisons }) => {
                preference.iter().for_each(|own| self.set_preference(own.values().into_iter(), own.is_scored()));
                self.add_history(history.iter().map(Occurrence::from), unordered);
                comparisons.iter().for_each(|groups| self.add_comparison(groups));
                self.set_top(&top);
            }
        }
    }
}
