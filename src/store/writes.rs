//! Changes to users and items. Writes that wait together share one transaction, and so one flush to disk.

use std::collections::{BTreeMap, HashSet};

use super::append::{Appended, EventBatch, IsKnown, append};
use super::body::{body_of, parse_body, remove_items, totals_of, totals_of_body};
use super::changes::{Changes, Cursor};
use super::deleted_items;
use super::error::Result;
use super::events::{self, EventRow};
use super::histories::whole_histories;
use super::open::Store;
use super::outcome::{Outcome, Refusal};
use super::records::{self, Ranges, Record, Table, Written};
use super::rewrite::{EventFilter, delete_events, merge_user};
use super::transaction::{Effect, Transaction};
use crate::dataset::Item;
use crate::ranking::{Interaction, Preference, Profile, Time, sort_by_time};

/// The users in whose bodies one statement looks for an item.
const SEARCHED_USERS: usize = 4096;

#[derive(Clone, Debug)]
pub enum Write {
    /// Replaces everything about the user, their events included.
    PutUser(String, Profile),
    /// As `PutUser`, unless they exist.
    CreateUser(String, Profile),
    /// A score of `None` removes the rating.
    PatchUser {
        id: String,
        ratings: Vec<(String, Option<f64>)>,
        max_items: usize,
    },
    DeleteUser(String),
    DeleteEvents(String, EventFilter),
    /// Moves all that `from` has to `id`, who is someone else.
    MergeUser {
        id: String,
        from: String,
        max_items: usize,
    },
    PutItem(String, Item),
    /// As `PutItem`, unless it exists.
    CreateItem(String, Item),
    PatchItem(String, ItemPatch),
    /// Also takes the item out of every profile, or the next refit would bring it back.
    DeleteItem(String),
    Events(EventBatch),
}

/// A field that is `None` stays as it is, and `Some(None)` clears it.
#[derive(Clone, Debug, Default)]
pub struct ItemPatch {
    pub title: Option<Option<String>>,
    pub description: Option<Option<String>>,
    pub tags: Option<Vec<String>>,
    pub hidden: Option<bool>,
}

impl ItemPatch {
    pub fn applied_to(self, item: Item) -> Item {
        Item {
            title: self.title.unwrap_or(item.title),
            description: self.description.unwrap_or(item.description),
            tags: self.tags.unwrap_or(item.tags),
            hidden: self.hidden.unwrap_or(item.hidden),
            ..item
        }
    }
}

impl Write {
    /// The users whom it names.
    pub fn users(&self) -> Vec<&str> {
        match self {
            Self::PutUser(id, _) | Self::CreateUser(id, _) | Self::PatchUser { id, .. } | Self::DeleteUser(id) => {
                vec![id]
            }
            Self::DeleteEvents(id, _) => vec![id],
            Self::MergeUser { id, from, .. } => vec![id, from],
            Self::Events(batch) => batch.events.iter().map(|event| event.user.as_str()).collect(),
            Self::PutItem(..) | Self::CreateItem(..) | Self::PatchItem(..) | Self::DeleteItem(_) => Vec::new(),
        }
    }
}

impl Store {
    /// Applies the writes in order, and returns once they are durable. With their outcomes comes all that has changed
    /// since `cursor`, read before the commit, so that no later failure can keep a write from its own writer.
    /// `is_known` speaks of the data at `cursor`.
    pub fn apply(&self, writes: &[&Write], cursor: Cursor, is_known: IsKnown<'_>) -> Result<(Vec<Outcome>, Changes)> {
        let mut transaction = Transaction::write(&self.writers)?;
        let batches = leading_batches(writes);
        // The usual group: only events, from a process that is up to date. What it wrote need not be read back.
        let (outcomes, appended) = if batches.len() == writes.len() && transaction.starts_at(cursor.position) {
            transaction.written = Some(Written::default());
            let Appended { outcomes, stored } = append(&mut transaction, &batches, is_known)?;
            (outcomes, Some(stored))
        } else {
            (apply_in_order(&mut transaction, writes)?, None)
        };
        let changes = Changes::of(&mut transaction, cursor, appended)?;
        if outcomes.iter().any(Outcome::is_change) {
            transaction.commit()?;
        } else {
            transaction.end()?;
        }
        Ok((outcomes, changes))
    }
}

fn leading_batches<'a>(writes: &[&'a Write]) -> Vec<&'a EventBatch> {
    writes.iter().map_while(|write| if let Write::Events(batch) = write { Some(batch) } else { None }).collect()
}

fn apply_in_order(transaction: &mut Transaction, writes: &[&Write]) -> Result<Vec<Outcome>> {
    let mut outcomes = Vec::with_capacity(writes.len());
    while let Some(&write) = writes.get(outcomes.len()) {
        let outcome = match write {
            Write::CreateUser(id, _) if exists(transaction, Table::Users, id)? => Outcome::Exists,
            Write::CreateItem(id, _) if exists(transaction, Table::Items, id)? => Outcome::Exists,
            Write::PutUser(id, profile) | Write::CreateUser(id, profile) => put_user(transaction, id, profile)?,
            Write::PatchUser { id, ratings, max_items } => patch_user(transaction, id, ratings, *max_items)?,
            Write::DeleteUser(id) => delete_user(transaction, id)?,
            Write::DeleteEvents(id, filter) => delete_events(transaction, id, filter)?,
            Write::MergeUser { id, from, max_items } => merge_user(transaction, id, from, *max_items)?,
            Write::PutItem(id, item) | Write::CreateItem(id, item) => put_item(transaction, id, item)?,
            Write::PatchItem(id, patch) => match records::get_one(transaction, Table::Items, id)? {
                Some(body) => put_item(transaction, id, &patch.clone().applied_to(serde_json::from_str(&body)?))?,
                None => Outcome::Missing,
            },
            Write::DeleteItem(id) => delete_item(transaction, id)?,
            Write::Events(_) => {
                let batches = leading_batches(&writes[outcomes.len()..]);
                outcomes.extend(append(transaction, &batches, &|_, _| false)?.outcomes);
                continue;
            }
        };
        outcomes.push(outcome);
    }
    Ok(outcomes)
}

fn exists(transaction: &mut Transaction, table: Table, id: &str) -> Result<bool> {
    Ok(records::get_one(transaction, table, id)?.is_some())
}

fn stored(existed: bool, body: String) -> Outcome {
    if existed { Outcome::Replaced(body) } else { Outcome::Created(body) }
}

/// A fit reads an item's text, and not whether it is hidden.
pub fn effect_on_item(old: Option<&Item>, new: &Item) -> Effect {
    match old {
        Some(old) if old == new => Effect::None,
        Some(old) if Item { hidden: new.hidden, ..old.clone() } == *new => Effect::BesideModel,
        _ => Effect::OnModel,
    }
}

fn put_item(transaction: &mut Transaction, id: &str, item: &Item) -> Result<Outcome> {
    let old = records::get_one(transaction, Table::Items, id)?;
    let old_item: Option<Item> = old.as_deref().and_then(|body| serde_json::from_str(body).ok());
    let item = Item { has_expired_events: old_item.as_ref().is_some_and(|old| old.has_expired_events), ..item.clone() };
    let effect = effect_on_item(old_item.as_ref(), &item);
    let body = serde_json::to_string(&item)?;
    if effect != Effect::None {
        records::put(transaction, Table::Items, &[Record::new(id, body.clone())], Some(Time::now()))?;
        transaction.advance(effect);
    }
    Ok(stored(old.is_some(), body))
}

/// For a write that leaves a user as they are. It is no new revision, but a fit's budget counts it as activity.
fn note_activity(transaction: &mut Transaction, id: &str) -> Result<()> {
    let sql = "UPDATE users SET written_at = ?1 WHERE id = ?2";
    transaction.session.execute(sql, &[Time::now().0.into(), id.into()]).map(drop)
}

/// Deletes a user's events, and takes them and their `body` out of the totals.
fn clear_user(transaction: &mut Transaction, id: &str, body: &str) -> Result<()> {
    transaction.head.totals -= totals_of_body(body);
    events::delete_of_user(transaction, id)
}

fn delete_record(transaction: &mut Transaction, table: Table, id: &str) -> Result<Outcome> {
    records::put(transaction, table, &[Record::deleted(id)], None)?;
    transaction.advance(Effect::OnModel);
    transaction.head.erased = transaction.head.position.revision;
    Ok(Outcome::Deleted)
}

fn delete_user(transaction: &mut Transaction, id: &str) -> Result<Outcome> {
    let Some(body) = records::get_one(transaction, Table::Users, id)? else { return Ok(Outcome::Missing) };
    clear_user(transaction, id, &body)?;
    delete_record(transaction, Table::Users, id)
}

/// An entry of `given` that does not say whether it is `rated` agrees with either.
fn is_same_history(stored: Vec<Interaction>, given: &[Interaction]) -> bool {
    let is_same = |(stored, given): (Interaction, &Interaction)| {
        Interaction { rated: given.rated.and(stored.rated), ..stored } == *given
    };
    stored.len() == given.len() && stored.into_iter().zip(given).all(is_same)
}

/// Items that the catalogue lacks are added to it.
fn put_user(transaction: &mut Transaction, id: &str, profile: &Profile) -> Result<Outcome> {
    let mut profile = profile.clone();
    let mut seen = HashSet::new();
    profile
        .history
        .retain(|entry| entry.id.is_none() || seen.insert((entry.id.clone(), entry.item.clone(), entry.kind.clone())));
    sort_by_time(&mut profile.history, |entry| entry.time);
    profile.unordered &= !profile.history.is_empty();

    let body = body_of(&profile)?;
    let old = records::get_one(transaction, Table::Users, id)?;
    let outcome = stored(old.is_some(), serde_json::to_string(&profile)?);
    if old.as_ref() == Some(&body)
        && transaction.head.import.is_none()
        && whole_histories(transaction, &[id])?.pop().is_some_and(|stored| is_same_history(stored, &profile.history))
    {
        return note_activity(transaction, id).map(|()| outcome);
    }
    // An import may have staged events for a user who does not exist yet.
    match &old {
        Some(old) => clear_user(transaction, id, old)?,
        None if transaction.head.import.is_some() => events::delete_of_user(transaction, id)?,
        None => {}
    }
    let mut items: Vec<&str> = profile.preference.iter().flat_map(Preference::values).map(|entry| entry.0).collect();
    items.extend(profile.history.iter().map(|entry| entry.item.as_str()));
    items.extend(profile.comparisons.iter().flatten().flatten().chain(&profile.top).map(String::as_str));
    records::create_missing_items(transaction, items)?;
    events::insert(transaction, &EventRow::of_profile(id, &profile))?;
    transaction.head.totals += totals_of(&profile);
    let record = Record { cleared: true, ..Record::new(id, body) };
    records::put(transaction, Table::Users, &[record], Some(Time::now()))?;
    transaction.advance(Effect::OnModel);
    Ok(outcome)
}

fn patch_user(
    transaction: &mut Transaction,
    id: &str,
    patch: &[(String, Option<f64>)],
    max_items: usize,
) -> Result<Outcome> {
    let Some(body) = records::get_one(transaction, Table::Users, id)? else {
        return Ok(Outcome::Missing);
    };
    let mut profile = parse_body(&body)?;
    let before = totals_of(&profile);
    let Preference::Ratings(ratings) = profile.preference.get_or_insert(Preference::Ratings(BTreeMap::new())) else {
        return Ok(Outcome::Refused(Refusal::IsRanking));
    };
    for (item, score) in patch {
        match score {
            Some(score) => ratings.insert(item.clone(), *score),
            None => ratings.remove(item),
        };
    }
    if ratings.len() > max_items {
        return Ok(Outcome::Refused(Refusal::TooManyItems(ratings.len())));
    }
    let outcome = Outcome::Replaced(serde_json::to_string(&profile)?);
    let patched = body_of(&profile)?;
    if patched == body {
        return note_activity(transaction, id).map(|()| outcome);
    }
    let rated: Vec<&str> = patch.iter().filter(|entry| entry.1.is_some()).map(|entry| entry.0.as_str()).collect();
    records::create_missing_items(transaction, rated)?;
    transaction.head.totals.ratings += totals_of(&profile).ratings - before.ratings;
    records::put(transaction, Table::Users, &[Record::new(id, patched)], Some(Time::now()))?;
    transaction.advance(Effect::OnModel);
    Ok(outcome)
}

fn delete_item(transaction: &mut Transaction, id: &str) -> Result<Outcome> {
    if !exists(transaction, Table::Items, id)? {
        return Ok(Outcome::Missing);
    }
    let quoted = serde_json::to_string(id)?;
    let mut ranges = Ranges::new(Table::Users, SEARCHED_USERS);
    while let Some(range) = ranges.next(&mut transaction.session)? {
        let mut changed = Vec::new();
        for user in records::containing(transaction, Table::Users, &range, &quoted)? {
            let mut profile = parse_body(&user.body)?;
            transaction.head.totals -= totals_of(&profile);
            remove_items(&mut profile, [id]);
            transaction.head.totals += totals_of(&profile);
            changed.push(Record::new(&user.id, body_of(&profile)?));
        }
        records::put(transaction, Table::Users, &changed, None)?;
    }
    events::delete_of_item(transaction, id)?;
    deleted_items::remember(transaction, id)?;
    delete_record(transaction, Table::Items, id)
}
