//! Changes to users and items. Writes that wait together share one transaction, and so one flush to disk.

use std::collections::{BTreeMap, HashSet};

use super::append::{Appended, EventBatch, IsKnown, append};
use super::body::{body_of, parse_body, totals_of, totals_of_body};
use super::changes::{Changes, Cursor};
use super::error::Result;
use super::events::{self, EventRow};
use super::open::Store;
use super::outcome::{Outcome, Refusal};
use super::records::{self, Pages, Record, Table};
use super::state::Change;
use crate::dataset::Item;
use crate::ranking::{Preference, Profile, Time, sort_by_time};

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
        most_items: usize,
    },
    DeleteUser(String),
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
            Self::Events(batch) => batch.events.iter().map(|event| event.user.as_str()).collect(),
            Self::PutItem(..) | Self::CreateItem(..) | Self::PatchItem(..) | Self::DeleteItem(_) => Vec::new(),
        }
    }
}

impl Store {
    /// Applies the writes in order, and returns once they are durable. With their outcomes comes all that has changed
    /// since `cursor`, read before the commit, so that no later failure can keep a write from its own writer.
    /// `is_known` speaks of the data at `cursor`.
    pub async fn apply(
        &self,
        writes: &[&Write],
        cursor: Cursor,
        is_known: IsKnown<'_>,
    ) -> Result<(Vec<Outcome>, Changes)> {
        let mut change = Change::begin(&self.writers).await?;
        let batches = leading_batches(writes);
        // The usual group: only events, from a process that is up to date. What it wrote need not be read back.
        let (outcomes, appended) = if batches.len() == writes.len() && change.starts_at(cursor.position) {
            let Appended { outcomes, stored } = append(&mut change, &batches, is_known).await?;
            (outcomes, Some(stored))
        } else {
            (apply_in_order(&mut change, writes).await?, None)
        };
        let changed = outcomes.iter().filter(|outcome| outcome.is_change()).count() as i64;
        change.advance(changed);
        let changes = Changes::of(&mut change, cursor, appended).await?;
        if changed > 0 { change.commit().await.map(drop) } else { change.session.roll_back().await }?;
        Ok((outcomes, changes))
    }
}

fn leading_batches<'a>(writes: &[&'a Write]) -> Vec<&'a EventBatch> {
    writes.iter().map_while(|write| if let Write::Events(batch) = write { Some(batch) } else { None }).collect()
}

async fn apply_in_order(change: &mut Change, writes: &[&Write]) -> Result<Vec<Outcome>> {
    let mut outcomes = Vec::with_capacity(writes.len());
    while let Some(&write) = writes.get(outcomes.len()) {
        let outcome = match write {
            Write::CreateUser(id, _) if exists(change, Table::Users, id).await? => Outcome::Exists,
            Write::CreateItem(id, _) if exists(change, Table::Items, id).await? => Outcome::Exists,
            Write::PutUser(id, profile) | Write::CreateUser(id, profile) => put_user(change, id, profile).await?,
            Write::PatchUser { id, ratings, most_items } => patch_user(change, id, ratings, *most_items).await?,
            Write::DeleteUser(id) => delete_user(change, id).await?,
            Write::PutItem(id, item) | Write::CreateItem(id, item) => put_item(change, id, item).await?,
            Write::PatchItem(id, patch) => match records::get_one(&mut change.session, Table::Items, id).await? {
                Some(body) => put_item(change, id, &patch.clone().applied_to(serde_json::from_str(&body)?)).await?,
                None => Outcome::Missing,
            },
            Write::DeleteItem(id) => delete_item(change, id).await?,
            Write::Events(_) => {
                let batches = leading_batches(&writes[outcomes.len()..]);
                outcomes.extend(append(change, &batches, &|_, _| false).await?.outcomes);
                continue;
            }
        };
        outcomes.push(outcome);
    }
    Ok(outcomes)
}

async fn exists(change: &mut Change, table: Table, id: &str) -> Result<bool> {
    Ok(records::get_one(&mut change.session, table, id).await?.is_some())
}

fn stored(existed: bool, body: String) -> Outcome {
    if existed { Outcome::Replaced(body) } else { Outcome::Created(body) }
}

async fn put_item(change: &mut Change, id: &str, item: &Item) -> Result<Outcome> {
    let existed = exists(change, Table::Items, id).await?;
    let body = serde_json::to_string(item)?;
    records::put(change, Table::Items, &[Record::new(id, body.clone())], Some(Time::now())).await?;
    Ok(stored(existed, body))
}

/// Deletes a user's events and takes them out of the totals. Returns whether they exist.
async fn clear_user(change: &mut Change, id: &str) -> Result<bool> {
    let Some(body) = records::get_one(&mut change.session, Table::Users, id).await? else { return Ok(false) };
    change.head.totals -= totals_of_body(&body);
    events::delete_of_user(change, id).await.map(|()| true)
}

async fn delete_user(change: &mut Change, id: &str) -> Result<Outcome> {
    if !clear_user(change, id).await? {
        return Ok(Outcome::Missing);
    }
    records::put(change, Table::Users, &[Record::deleted(id)], None).await.map(|()| Outcome::Deleted)
}

/// Items that the catalogue lacks are added to it.
async fn put_user(change: &mut Change, id: &str, profile: &Profile) -> Result<Outcome> {
    let mut profile = profile.clone();
    let mut event_ids = HashSet::new();
    profile.history.retain(|entry| entry.id.clone().is_none_or(|id| event_ids.insert(id)));
    sort_by_time(&mut profile.history, |entry| entry.time);
    profile.unordered &= !profile.history.is_empty();

    let existed = clear_user(change, id).await?;
    let mut items: Vec<&str> = profile.preference.iter().flat_map(Preference::values).map(|entry| entry.0).collect();
    items.extend(profile.history.iter().map(|entry| entry.item.as_str()));
    items.extend(profile.comparisons.iter().flatten().flatten().chain(&profile.top).map(String::as_str));
    records::create_missing_items(change, items).await?;
    events::insert(change, &EventRow::of_profile(id, &profile)).await?;
    change.head.totals += totals_of(&profile);
    let record = Record { cleared: true, ..Record::new(id, body_of(&profile)?) };
    records::put(change, Table::Users, &[record], Some(Time::now())).await?;
    Ok(stored(existed, serde_json::to_string(&profile)?))
}

async fn patch_user(
    change: &mut Change,
    id: &str,
    patch: &[(String, Option<f64>)],
    most_items: usize,
) -> Result<Outcome> {
    let Some(body) = records::get_one(&mut change.session, Table::Users, id).await? else {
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
    if ratings.len() > most_items {
        return Ok(Outcome::Refused(Refusal::TooManyItems(ratings.len())));
    }
    let rated: Vec<&str> = patch.iter().filter(|entry| entry.1.is_some()).map(|entry| entry.0.as_str()).collect();
    records::create_missing_items(change, rated).await?;
    change.head.totals.ratings += totals_of(&profile).ratings - before.ratings;
    records::put(change, Table::Users, &[Record::new(id, body_of(&profile)?)], Some(Time::now())).await?;
    Ok(Outcome::Replaced(serde_json::to_string(&profile)?))
}

/// A comparison that is left with one item goes too.
fn remove_item(profile: &mut Profile, item: &str) {
    profile.preference.iter_mut().for_each(|preference| preference.remove(item));
    profile.top.retain(|other| other != item);
    profile.comparisons.retain_mut(|groups| {
        groups.iter_mut().for_each(|group| group.retain(|other| other != item));
        groups.retain(|group| !group.is_empty());
        groups.iter().map(Vec::len).sum::<usize>() > 1
    });
}

async fn delete_item(change: &mut Change, id: &str) -> Result<Outcome> {
    if !exists(change, Table::Items, id).await? {
        return Ok(Outcome::Missing);
    }
    records::put(change, Table::Items, &[Record::deleted(id)], None).await?;
    let quoted = serde_json::to_string(id)?;
    let mut pages = Pages::containing(Table::Users, &quoted);
    while let Some(page) = pages.next(&mut change.session).await? {
        let mut changed = Vec::new();
        for user in page {
            let mut profile = parse_body(&user.body)?;
            change.head.totals -= totals_of(&profile);
            remove_item(&mut profile, id);
            change.head.totals += totals_of(&profile);
            changed.push(Record::new(&user.id, body_of(&profile)?));
        }
        records::put(change, Table::Users, &changed, None).await?;
    }
    events::delete_of_item(change, id).await.map(|()| Outcome::Deleted)
}
