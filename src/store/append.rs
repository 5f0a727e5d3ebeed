//! Appends batches of events, many batches to a statement.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::body::{EMPTY_BODY, body_of, parse_body};
use super::connection::{BATCH, Value, placeholders};
use super::error::Result;
use super::events::{self, BEFORE_ALL, EventRow};
use super::outcome::{Outcome, Refusal};
use super::records::{self, Record, Table};
use super::state::Change;
use crate::ranking::{Interaction, Preference, Profile};

#[derive(Clone, Debug)]
pub struct NewEvent {
    pub user: String,
    pub interaction: Interaction,
    pub rating: Option<f64>,
}

/// Stored whole or not at all.
#[derive(Clone, Debug)]
pub struct EventBatch {
    pub events: Vec<NewEvent>,
    /// The ratings that one user may have.
    pub most_items: usize,
}

/// The users whom some event gives a rating, and the items that accepted batches add to their ratings.
struct Raters<'a> {
    profiles: HashMap<String, Profile>,
    added: HashMap<&'a str, HashSet<&'a str>>,
}

impl<'a> Raters<'a> {
    async fn read(change: &mut Change, batches: &[&'a EventBatch]) -> Result<Self> {
        let mut users = Vec::new();
        for batch in batches {
            users.extend(batch.events.iter().filter(|event| event.rating.is_some()).map(|event| event.user.as_str()));
        }
        users.sort_unstable();
        users.dedup();
        let bodies = records::get(&mut change.session, Table::Users, &users).await?;
        let profiles = bodies.into_iter().map(|(user, body)| Ok((user, parse_body(&body)?))).collect::<Result<_>>()?;
        Ok(Self { profiles, added: HashMap::new() })
    }

    /// Makes room for a batch's ratings, or else returns why not and changes nothing.
    fn admit(&mut self, batch: &'a EventBatch) -> Option<Outcome> {
        let mut newly_added = Vec::new();
        let none = BTreeMap::new();
        let refusal =
            batch.events.iter().enumerate().filter(|(_, event)| event.rating.is_some()).find_map(|(at, event)| {
                let user = event.user.as_str();
                let item = event.interaction.item.as_str();
                let stored = match self.profiles.get(user).and_then(|profile| profile.preference.as_ref()) {
                    Some(Preference::Ranking(_)) => return Some(Outcome::EventRefused(at, Refusal::IsRanking)),
                    Some(Preference::Ratings(stored)) => stored,
                    None => &none,
                };
                let added = self.added.entry(user).or_default();
                if stored.contains_key(item) || !added.insert(item) {
                    return None;
                }
                newly_added.push((user, item));
                let count = stored.len() + added.len();
                (count > batch.most_items).then_some(Outcome::EventRefused(at, Refusal::TooManyItems(count)))
            })?;
        for (user, item) in newly_added {
            self.added.entry(user).or_default().remove(item);
        }
        Some(refusal)
    }

    /// `rated` are stored events with a rating, in the order of arrival.
    async fn write(mut self, change: &mut Change, rated: &[&NewEvent]) -> Result<()> {
        let superseded = superseded(change, rated).await?;
        let mut changed = BTreeMap::new();
        for (_, event) in (0..).zip(rated).filter(|(at, _)| !superseded.contains(at)) {
            let profile: &mut Profile =
                changed.entry(&event.user).or_insert_with(|| self.profiles.remove(&event.user).unwrap_or_default());
            let preference = profile.preference.get_or_insert(Preference::Ratings(BTreeMap::new()));
            if let (Preference::Ratings(ratings), Some(rating)) = (preference, event.rating) {
                // Adding zero turns -0 into 0, which is the same score.
                let earlier = ratings.insert(event.interaction.item.clone(), rating + 0.0);
                change.head.totals.ratings += i64::from(earlier.is_none());
            }
        }
        let records = changed.iter().map(|(user, profile)| Ok(Record::new(user, body_of(profile)?)));
        let records: Vec<Record> = records.collect::<Result<_>>()?;
        records::put(change, Table::Users, &records, None).await
    }
}

impl NewEvent {
    pub(super) fn sort_time(&self) -> i64 {
        self.interaction.time.map_or(BEFORE_ALL, |time| time.0)
    }
}

/// The positions of the ratings that came late: the user has rated the item at a later time.
async fn superseded(change: &mut Change, rated: &[&NewEvent]) -> Result<HashSet<i64>> {
    let mut late = HashSet::new();
    for (first, events) in (0..).step_by(BATCH).zip(rated.chunks(BATCH)) {
        let sql = format!(
            "SELECT column1 FROM (VALUES {}) AS rated WHERE (SELECT 1 FROM events WHERE user_id = column2 \
             AND sort_time > column3 AND item_id = column4 AND has_rating = 1 ORDER BY user_id, sort_time LIMIT 1) = 1",
            placeholders(events.len(), 4)
        );
        let mut values: Vec<Value> = Vec::new();
        for (at, event) in (first..).zip(events) {
            let user = event.user.as_str();
            let item = event.interaction.item.as_str();
            values.extend::<[Value; 4]>([Value::Integer(Some(at)), user.into(), event.sort_time().into(), item.into()]);
        }
        late.extend(change.session.fetch(&sql, &values, |row| row.get::<i64>(0)).await?);
    }
    Ok(late)
}

/// Says of a user or an item that it is sure to exist, which saves asking the database.
pub type IsKnown<'a> = &'a (dyn Fn(Table, &str) -> bool + Sync);

pub struct Appended<'a> {
    /// One for each batch.
    pub outcomes: Vec<Outcome>,
    /// The events that were new, in the order of arrival.
    pub stored: Vec<&'a NewEvent>,
}

/// A repeated event changes nothing, not even a rating.
pub async fn append<'a>(
    change: &mut Change,
    batches: &[&'a EventBatch],
    is_known: IsKnown<'_>,
) -> Result<Appended<'a>> {
    let mut raters = Raters::read(change, batches).await?;
    let mut outcomes = Vec::new();
    let mut rows = Vec::new();
    let mut origins = Vec::new();
    for (at, batch) in batches.iter().enumerate() {
        if let Some(refusal) = raters.admit(batch) {
            outcomes.push(refusal);
            continue;
        }
        for event in &batch.events {
            let mut row = EventRow::new(&event.user, &event.interaction, event.sort_time());
            row.has_rating = event.rating.is_some();
            rows.push(row);
            origins.push((at, event));
        }
        outcomes.push(Outcome::Appended(0));
    }
    let mut stored = Vec::new();
    for ((at, event), is_new) in origins.into_iter().zip(events::insert(change, &rows).await?) {
        if let (Outcome::Appended(count), true) = (&mut outcomes[at], is_new) {
            *count += 1;
            stored.push(event);
        }
    }
    let users: Vec<&str> =
        stored.iter().map(|event| event.user.as_str()).filter(|id| !is_known(Table::Users, id)).collect();
    change.head.totals.users += records::create_missing(change, Table::Users, users, EMPTY_BODY).await?;
    let items: Vec<&str> =
        stored.iter().map(|event| event.interaction.item.as_str()).filter(|id| !is_known(Table::Items, id)).collect();
    records::create_missing_items(change, items).await?;
    let rated: Vec<&NewEvent> = stored.iter().copied().filter(|event| event.rating.is_some()).collect();
    raters.write(change, &rated).await.map(|()| Appended { outcomes, stored })
}
