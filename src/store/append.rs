//! Appends batches of events, many batches together.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::body::{EMPTY_BODY, body_of, parse_body};
use super::deleted_items;
use super::driver::Value;
use super::error::Result;
use super::events::{self, BEFORE_ALL, EventRow, Incoming};
use super::outcome::{Outcome, Refusal};
use super::records::{self, Record, Table};
use super::transaction::{Effect, Transaction};
use super::twins;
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
    pub max_items: usize,
}

/// The users whom some event gives a rating, and the items that accepted batches add to their ratings.
struct Raters<'a> {
    profiles: HashMap<String, Profile>,
    added: HashMap<&'a str, HashSet<&'a str>>,
}

impl<'a> Raters<'a> {
    fn read(transaction: &mut Transaction, batches: &[&'a EventBatch]) -> Result<Self> {
        let mut users = Vec::new();
        for batch in batches {
            users.extend(batch.events.iter().filter(|event| event.rating.is_some()).map(|event| event.user.as_str()));
        }
        users.sort_unstable();
        users.dedup();
        let bodies = records::get(transaction, Table::Users, &users)?;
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
                (count > batch.max_items).then_some(Outcome::EventRefused(at, Refusal::TooManyItems(count)))
            })?;
        for (user, item) in newly_added {
            self.added.entry(user).or_default().remove(item);
        }
        Some(refusal)
    }

    /// `rated` are stored events with a rating, in the order of arrival.
    fn write(mut self, transaction: &mut Transaction, rated: &[&NewEvent]) -> Result<()> {
        let latest = latest_ratings(transaction, rated.iter().map(|event| (event.user.as_str(), event.sort_time())))?;
        let is_superseded = |event: &NewEvent| {
            let time = latest.get(&event.user).and_then(|own| own.get(&event.interaction.item));
            time.is_some_and(|&time| time > event.sort_time())
        };
        let mut changed = BTreeMap::new();
        for event in rated.iter().filter(|event| !is_superseded(event)) {
            let profile: &mut Profile =
                changed.entry(&event.user).or_insert_with(|| self.profiles.remove(&event.user).unwrap_or_default());
            let preference = profile.preference.get_or_insert(Preference::Ratings(BTreeMap::new()));
            if let (Preference::Ratings(ratings), Some(rating)) = (preference, event.rating) {
                // Adding zero turns -0 into 0, which is the same score.
                let earlier = ratings.insert(event.interaction.item.clone(), rating + 0.0);
                transaction.head.totals.ratings += i64::from(earlier.is_none());
            }
        }
        let records = changed.iter().map(|(user, profile)| Ok(Record::new(user, body_of(profile)?)));
        let records: Vec<Record> = records.collect::<Result<_>>()?;
        records::put(transaction, Table::Users, &records, None)
    }
}

impl NewEvent {
    pub(super) fn sort_time(&self) -> i64 {
        self.interaction.time.map_or(BEFORE_ALL, |time| time.0)
    }
}

/// By user and item, the time of the latest rating, where that is after the earliest of the user's `times`.
pub fn latest_ratings<'a>(
    transaction: &mut Transaction,
    times: impl Iterator<Item = (&'a str, i64)>,
) -> Result<HashMap<String, HashMap<String, i64>>> {
    let mut earliest = HashMap::new();
    for (user, time) in times {
        let least = earliest.entry(user).or_insert(i64::MAX);
        *least = time.min(*least);
    }
    let rows: Vec<[Value; 2]> = earliest.into_iter().map(|(user, time)| [user.into(), time.into()]).collect();
    let sql = transaction.session.select_for_each(
        "id, earliest",
        "user_id, item_id, sort_time",
        "events WHERE user_id = id AND sort_time > earliest AND has_rating = 1 AND arrival + 0 NOT BETWEEN ?1 AND ?2",
    );
    let hidden = transaction.head.hidden_arrivals().map(Value::from);
    let mut latest = HashMap::<String, HashMap<String, i64>>::new();
    transaction.session.with_rows(&sql, &hidden, &rows, &mut |row| {
        let own = latest.entry(row.text(0)?.to_owned()).or_default();
        let time = own.entry(row.text(1)?.to_owned()).or_insert(BEFORE_ALL);
        *time = row.integer(2)?.max(*time);
        Ok(())
    })?;
    Ok(latest)
}

/// Says of a user or an item that it is sure to exist, which saves asking the database.
pub type IsKnown<'a> = &'a dyn Fn(Table, &str) -> bool;

pub struct Appended<'a> {
    /// One for each batch.
    pub outcomes: Vec<Outcome>,
    /// The events that were new, user after user, and each one's in the order of arrival.
    pub stored: Vec<&'a NewEvent>,
}

/// A repeated event changes nothing, not even a rating.
pub fn append<'a>(
    transaction: &mut Transaction,
    batches: &[&'a EventBatch],
    is_known: IsKnown<'_>,
) -> Result<Appended<'a>> {
    let mut raters = Raters::read(transaction, batches)?;
    let mut outcomes = Vec::new();
    let mut admitted = Vec::new();
    for (at, batch) in batches.iter().enumerate() {
        match raters.admit(batch) {
            Some(refusal) => outcomes.push(refusal),
            None => {
                admitted.extend(batch.events.iter().map(|event| (at, event)));
                outcomes.push(Outcome::Appended(0));
            }
        }
    }
    // In the index's order each of its pages is visited once. Each user's own events keep their order.
    admitted.sort_by_key(|&(_, event)| event.user.as_str());
    let row = |&(_, event): &(usize, &'a NewEvent)| {
        EventRow::new(Incoming::new(&event.user, &event.interaction, event.rating.is_some()), event.sort_time())
    };
    let rows: Vec<EventRow> = admitted.iter().map(row).collect();
    let staged = twins::read_staged(transaction, &rows)?;
    let are_new = events::insert(transaction, &rows)?;
    twins::delete_staged(transaction, &staged, rows.iter().zip(&are_new).filter(|pair| *pair.1).map(|pair| pair.0))?;
    let mut stored = Vec::new();
    for ((at, event), is_new) in admitted.into_iter().zip(are_new) {
        if let (Outcome::Appended(count), true) = (&mut outcomes[at], is_new) {
            *count += 1;
            stored.push(event);
        }
    }
    let users: Vec<&str> =
        stored.iter().map(|event| event.user.as_str()).filter(|id| !is_known(Table::Users, id)).collect();
    transaction.head.totals.users += records::create_missing(transaction, Table::Users, users, EMPTY_BODY)?;
    let items: Vec<&str> =
        stored.iter().map(|event| event.interaction.item.as_str()).filter(|id| !is_known(Table::Items, id)).collect();
    deleted_items::create_missing_for_events(transaction, items)?;
    let rated: Vec<&NewEvent> = stored.iter().copied().filter(|event| event.rating.is_some()).collect();
    raters.write(transaction, &rated)?;
    for _ in outcomes.iter().filter(|outcome| outcome.is_change()) {
        transaction.advance(Effect::OnModel);
    }
    Ok(Appended { outcomes, stored })
}
