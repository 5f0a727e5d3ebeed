//! Deletes some of a user's events, and merges one user into another.
//!
//! Either writes the user's whole history anew and marks them as `cleared`, which is how other processes learn of it.
//! What an import has staged is left alone, so the write counts as one that came just before that import.

use std::collections::{HashMap, HashSet};

use super::body::{body_of, parse_body, totals_of};
use super::error::Result;
use super::events::{self, EventRow, with_sort_times};
use super::histories::whole_histories;
use super::outcome::{Moved, Outcome, Refusal};
use super::records::{self, Record, Table};
use super::transaction::{Effect, Transaction};
use crate::ranking::{Interaction, Preference, Profile, Time};

/// An event matches if it has every part that is given.
#[derive(Clone, Debug, Default)]
pub struct EventFilter {
    pub item: Option<String>,
    pub kind: Option<String>,
    pub id: Option<String>,
}

impl EventFilter {
    pub fn matches(&self, event: &Interaction) -> bool {
        self.item.as_ref().is_none_or(|item| *item == event.item)
            && (self.kind.is_none() || self.kind == event.kind)
            && (self.id.is_none() || self.id == event.id)
    }
}

fn read_user(transaction: &mut Transaction, id: &str) -> Result<Option<Profile>> {
    let Some(body) = records::get_one(transaction, Table::Users, id)? else { return Ok(None) };
    let history = whole_histories(transaction, &[id])?.pop().unwrap_or_default();
    Ok(Some(Profile { history, ..parse_body(&body)? }))
}

/// Stores `profile` in place of the user's row and events, or deletes those if it is `None`. The caller keeps the
/// totals of the row.
fn rewrite_user(transaction: &mut Transaction, id: &str, profile: Option<&Profile>) -> Result<()> {
    events::delete_visible_of_user(transaction, id)?;
    if let Some(profile) = profile {
        events::insert(transaction, &EventRow::of_profile(id, profile))?;
    }
    let record = Record { id: id.to_owned(), body: profile.map(body_of).transpose()?, cleared: false };
    records::put(transaction, Table::Users, &[record], Some(Time::now()))?;
    records::mark_rewritten(transaction, id)
}

fn finish(transaction: &mut Transaction) {
    transaction.advance(Effect::OnModel);
    transaction.head.erased = transaction.head.position.revision;
}

/// A rating that one of them set stays.
pub fn delete_events(transaction: &mut Transaction, id: &str, filter: &EventFilter) -> Result<Outcome> {
    let Some(mut profile) = read_user(transaction, id)? else { return Ok(Outcome::Missing) };
    let deleted = profile.history.extract_if(.., |event| filter.matches(event)).count();
    if deleted > 0 {
        profile.unordered &= !profile.history.is_empty();
        rewrite_user(transaction, id, Some(&profile))?;
        finish(transaction);
    }
    Ok(Outcome::EventsDeleted(deleted))
}

/// For each item, when it was last rated.
fn rating_times(history: &[Interaction]) -> HashMap<&str, Option<Time>> {
    let rated = history.iter().filter(|event| event.rated == Some(true) && event.time.is_some());
    rated.map(|event| (event.item.as_str(), event.time)).collect()
}

/// Of two ratings of one item, the user's own stays unless the other is known to be later.
fn merge_preferences(own: &mut Profile, other: &Profile, max_items: usize) -> Result<(), Refusal> {
    match (&mut own.preference, &other.preference) {
        (Some(Preference::Ratings(ratings)), Some(Preference::Ratings(others))) => {
            let own_times = rating_times(&own.history);
            let other_times = rating_times(&other.history);
            for (item, &score) in others {
                let is_later = own_times.get(&**item).is_some_and(|time| Some(time) < other_times.get(&**item));
                if is_later || !ratings.contains_key(item) {
                    ratings.insert(item.clone(), score);
                }
            }
            if ratings.len() > max_items {
                return Err(Refusal::TooManyItems(ratings.len()));
            }
        }
        (Some(own), Some(other)) if own != other => return Err(Refusal::IsRanking),
        (None, Some(other)) => own.preference = Some(other.clone()),
        _ => {}
    }
    let favourites: HashSet<&String> = own.top.iter().collect();
    let added: Vec<String> = other.top.iter().filter(|item| !favourites.contains(item)).cloned().collect();
    own.top.extend(added);
    match own.preference {
        Some(Preference::Ranking(_)) if !own.top.is_empty() => Err(Refusal::IsRanking),
        _ if own.top.len() > max_items => Err(Refusal::TooManyItems(own.top.len())),
        _ => Ok(()),
    }
}

/// What tells a repeat, as in an append: an id or else a time, the item, and the kind.
type Identity<'a> = (Option<&'a str>, Option<Time>, &'a str, Option<&'a str>);

/// An event with neither an id nor a time repeats nothing.
fn identity(event: &Interaction) -> Option<Identity<'_>> {
    let time = if event.id.is_some() { None } else { Some(event.time?) };
    Some((event.id.as_deref(), time, &event.item, event.kind.as_deref()))
}

/// Both in the order of time, without the events of `other` that repeat one of `own`.
fn merged_histories(own: Vec<Interaction>, other: Vec<Interaction>) -> Vec<Interaction> {
    let known: HashSet<_> = own.iter().filter_map(identity).collect();
    let mut added: Vec<_> = with_sort_times(other, |event| event.time).collect();
    added.retain(|(_, event)| identity(event).is_none_or(|identity| !known.contains(&identity)));
    let mut all: Vec<_> = with_sort_times(own, |event| event.time).chain(added).collect();
    all.sort_by_key(|entry| entry.0);
    all.into_iter().map(|entry| entry.1).collect()
}

/// `from` is not `id`, and is deleted. If there is no such user nothing changes, so a repeat is safe.
pub fn merge_user(transaction: &mut Transaction, id: &str, from: &str, max_items: usize) -> Result<Outcome> {
    let Some(other) = read_user(transaction, from)? else { return Ok(Outcome::Merged(None)) };
    let stored = read_user(transaction, id)?;
    let mut before = totals_of(&other);
    if let Some(stored) = &stored {
        before += totals_of(stored);
    }
    let mut own = stored.unwrap_or_default();
    if let Err(refusal) = merge_preferences(&mut own, &other, max_items) {
        return Ok(Outcome::Refused(refusal));
    }
    let ratings = totals_of(&other).ratings as usize;
    let comparisons = other.comparisons.len();
    let offered = other.history.len();
    let had = own.history.len();
    own.history = merged_histories(own.history, other.history);
    own.comparisons.extend(other.comparisons);
    own.unordered |= other.unordered;
    let events = own.history.len() - had;

    transaction.head.totals -= before;
    transaction.head.totals += totals_of(&own);
    rewrite_user(transaction, from, None)?;
    rewrite_user(transaction, id, Some(&own))?;
    finish(transaction);
    Ok(Outcome::Merged(Some(Moved { events, duplicates: offered - events, ratings, comparisons })))
}
