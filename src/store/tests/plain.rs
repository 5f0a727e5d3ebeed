//! What a store should hold, in the simplest terms, and random writes to compare the two on.

use std::collections::{BTreeMap, BTreeSet};

use crate::dataset::{Dataset, Item};
use crate::numeric::Random;
use crate::ranking::{Interaction, Preference, Profile, Time};
use crate::store::{EventBatch, EventFilter, ItemPatch, NewEvent, Totals, Write};

pub const IDS: [&str; 7] = ["7", "007", "a\0b", "é/ ,>", "'; DROP TABLE users; --", "\"ratings\"", "ratings"];
const MAX_ITEMS: usize = 3;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plain {
    pub users: BTreeMap<String, Profile>,
    pub items: BTreeMap<String, Item>,
    pub deleted_items: Unseen,
}

/// What a store remembers, and no read shows.
#[derive(Clone, Debug, Default)]
pub struct Unseen(BTreeSet<String>);

impl PartialEq for Unseen {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Plain {
    pub fn of(data: &Dataset) -> Self {
        Self {
            users: data.users().iter().zip(0..).map(|(id, user)| (id.to_owned(), data.profile(user))).collect(),
            items: data.catalogue().iter().map(|(id, item)| (id.to_owned(), item.clone())).collect(),
            deleted_items: Unseen::default(),
        }
    }

    /// As a model sees it.
    pub fn without_event_ids(mut self) -> Self {
        self.users.values_mut().flat_map(|user| &mut user.history).for_each(|event| event.id = None);
        self
    }

    pub fn totals(&self) -> Totals {
        let sum = |size: fn(&Profile) -> usize| self.users.values().map(size).sum::<usize>() as i64;
        Totals {
            users: self.users.len() as i64,
            ratings: sum(|user| user.preference.as_ref().map_or(0, |own| own.values().len())),
            events: sum(|user| user.history.len()),
            comparisons: sum(|user| user.comparisons.len()),
        }
    }

    /// Whether it took effect. If not, nothing has changed.
    pub fn apply(&mut self, write: Write) -> bool {
        let mut next = self.clone();
        let is_append = matches!(write, Write::Events(_));
        let is_change = next.change(write) == Some(true);
        if is_change {
            for user in next.users.values() {
                let rated = user.preference.iter().flat_map(Preference::values).map(|entry| entry.0.to_owned());
                let taken = user.history.iter().map(|event| event.item.clone());
                for item in rated.chain(taken).chain(user.comparisons.concat().concat()) {
                    let hidden = is_append && next.deleted_items.0.contains(&item);
                    next.items.entry(item).or_insert(Item { hidden, ..Item::default() });
                }
            }
            *self = next;
        }
        is_change
    }

    fn change(&mut self, write: Write) -> Option<bool> {
        match write {
            Write::CreateUser(id, _) if self.users.contains_key(&id) => return None,
            Write::CreateItem(id, _) if self.items.contains_key(&id) => return None,
            Write::PutUser(id, profile) | Write::CreateUser(id, profile) => drop(self.users.insert(id, profile)),
            Write::PutItem(id, item) | Write::CreateItem(id, item) => drop(self.items.insert(id, item)),
            Write::PatchItem(id, patch) => self.items.get_mut(&id)?.hidden = patch.hidden?,
            Write::DeleteUser(id) => drop(self.users.remove(&id)?),
            Write::PatchUser { id, ratings: patch, .. } => {
                let ratings = ratings_of(self.users.get_mut(&id)?)?;
                ratings.retain(|item, _| patch.iter().all(|entry| entry.0 != *item));
                ratings.extend(patch.into_iter().filter_map(|(item, score)| Some((item, score?))));
                return Some(ratings.len() <= MAX_ITEMS);
            }
            Write::DeleteItem(id) => {
                self.items.remove(&id)?;
                self.deleted_items.0.insert(id.clone());
                for user in self.users.values_mut() {
                    user.preference.iter_mut().for_each(|preference| preference.remove(&id));
                    user.history.retain(|event| event.item != id);
                    user.comparisons.retain(|pair| !pair.concat().contains(&id));
                }
            }
            Write::DeleteEvents(id, filter) => {
                return Some(
                    self.users.get_mut(&id)?.history.extract_if(.., |event| filter.matches(event)).count() > 0,
                );
            }
            Write::MergeUser { id, from, .. } => {
                let other = self.users.remove(&from)?;
                merge(self.users.entry(id).or_default(), other)?;
            }
            Write::Events(batch) => return self.append(batch.events),
        }
        Some(true)
    }

    /// Here the events with a rating are those of the kind `rate`.
    fn append(&mut self, events: Vec<NewEvent>) -> Option<bool> {
        let mut trial = self.users.clone();
        for event in events.iter().filter(|event| event.rating.is_some()) {
            let ratings = ratings_of(trial.entry(event.user.clone()).or_default())?;
            ratings.insert(event.interaction.item.clone(), 0.0);
            (ratings.len() <= MAX_ITEMS).then_some(())?;
        }
        let mut is_change = false;
        for NewEvent { user, interaction: new, rating } in events {
            let user = self.users.entry(user).or_default();
            let is_alike = |old: &Interaction| old.item == new.item && old.kind == new.kind;
            if user.history.iter().any(|old| is_repeat(old, &new)) {
                continue;
            }
            if let Some(rating) = rating
                && !user.history.iter().any(|old| is_alike(old) && old.time > new.time)
            {
                ratings_of(user)?.insert(new.item.clone(), rating);
            }
            user.history.push(new);
            user.history.sort_by_key(|event| event.time);
            is_change = true;
        }
        Some(is_change)
    }
}

fn is_repeat(old: &Interaction, new: &Interaction) -> bool {
    (&old.item, &old.kind, &old.id) == (&new.item, &new.kind, &new.id)
        && (new.id.is_some() || new.time.is_some() && old.time == new.time)
}

fn merge(own: &mut Profile, mut other: Profile) -> Option<()> {
    let rated_at = |history: &[Interaction], item: &str| {
        history
            .iter()
            .filter(|event| event.item == item && event.kind.as_deref() == Some("rate"))
            .map(|event| event.time)
            .max()
    };
    match (&mut own.preference, other.preference) {
        (Some(Preference::Ratings(ratings)), Some(Preference::Ratings(others))) => {
            for (item, score) in others {
                let time = rated_at(&own.history, &item);
                if !ratings.contains_key(&item) || time.is_some() && time < rated_at(&other.history, &item) {
                    ratings.insert(item, score);
                }
            }
            (ratings.len() <= MAX_ITEMS).then_some(())?;
        }
        (Some(own), Some(other)) => (*own == other).then_some(())?,
        (own, other) => *own = own.take().or(other),
    }
    other.history.retain(|new| !own.history.iter().any(|old| is_repeat(old, new)));
    own.history.extend(other.history);
    own.history.sort_by_key(|event| event.time);
    own.comparisons.extend(other.comparisons);
    Some(())
}

fn ratings_of(user: &mut Profile) -> Option<&mut BTreeMap<String, f64>> {
    match user.preference.get_or_insert(Preference::Ratings(BTreeMap::new())) {
        Preference::Ratings(ratings) => Some(ratings),
        Preference::Ranking(_) => None,
    }
}

fn random_id(random: &mut Random) -> String {
    IDS[random.below(IDS.len())].to_owned()
}

/// From so few that repeats and equal times are common.
fn random_event(random: &mut Random) -> NewEvent {
    let kind = [None, Some("vi\0ew"), Some("rate")][random.below(3)];
    let interaction = Interaction {
        kind: kind.map(str::to_owned),
        time: Some(Time(random.below(3) as i64 * 1_500_000)),
        count: [1.0, 2.5][random.below(2)],
        id: (random.below(4) == 0).then(|| IDS[random.below(2)].to_owned()),
        ..Interaction::of(random_id(random))
    };
    NewEvent { user: random_id(random), interaction, rating: (kind == Some("rate")).then(|| random.below(5) as f64) }
}

pub fn random_write(random: &mut Random) -> Write {
    let id = random_id(random);
    let count = random.below(4);
    let items: Vec<String> = random.sample(IDS.len(), count).iter().map(|&at| IDS[at as usize].to_owned()).collect();
    let mut score = || [1.0, 0.1 + 0.2, -1e300, 4.5, 9007199254740993.0][random.below(5)];
    let scored: Vec<(String, f64)> = items.iter().map(|item| (item.clone(), score())).collect();
    let ranking: Vec<Vec<String>> = items.iter().map(|item| vec![item.clone()]).collect();
    let item = Item { title: Some(id.clone()), tags: items.clone(), hidden: count == 1, ..Item::default() };
    match random.below(23) {
        0 => Write::PutUser(id, Preference::Ratings(scored.into_iter().collect()).into()),
        1 => Write::CreateUser(id, Preference::Ranking(ranking).into()),
        2 | 3 => {
            let history = items.iter().chain(&items).map(Interaction::of).collect();
            let comparisons = ranking.windows(2).map(<[_]>::to_vec).collect();
            Write::PutUser(id, Profile { history, comparisons, ..Profile::default() })
        }
        4..=6 => {
            let ratings = scored.into_iter().map(|(item, score)| (item, (score > 0.5).then_some(score))).collect();
            Write::PatchUser { id, ratings, max_items: MAX_ITEMS }
        }
        7 => Write::DeleteUser(id),
        8 => Write::PutItem(id, item),
        9 => Write::CreateItem(id, item),
        10 => Write::PatchItem(id, ItemPatch { hidden: Some(count < 2), ..ItemPatch::default() }),
        11 => Write::DeleteItem(id),
        12 => Write::DeleteEvents(id, EventFilter { item: Some(random_id(random)), ..EventFilter::default() }),
        13 => {
            let from =
                IDS.into_iter().filter(|other| *other != id).nth(random.below(IDS.len() - 1)).unwrap().to_owned();
            Write::MergeUser { id, from, max_items: MAX_ITEMS }
        }
        _ => Write::Events(EventBatch {
            events: (0..count).map(|_| random_event(random)).collect(),
            max_items: MAX_ITEMS,
        }),
    }
}
