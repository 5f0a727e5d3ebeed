//! Merges a whole dataset into the database, all or nothing.

use std::collections::HashMap;

use super::body::{body_of, parse_body, totals_of};
use super::connection::BATCH;
use super::error::Result;
use super::events::{self, EventRow};
use super::open::Store;
use super::records::{self, Record, Table};
use super::state::Change;
use crate::dataset::{Dataset, Item};
use crate::progress::Progress;
use crate::ranking::{Preference, Profile};

impl Store {
    /// Ratings merge into a user's stored ratings, and any other preference replaces the stored one. Events and
    /// comparisons are added unless they are there already. An item keeps what `data` does not say about it.
    /// Returns the new revision.
    pub async fn import(&self, data: &Dataset, progress: &dyn Progress) -> Result<i64> {
        let mut change = Change::begin(&self.writers).await?;
        import_items(&mut change, data).await?;
        let users: Vec<&str> = data.users().iter().collect();
        for (first, ids) in (0..).step_by(BATCH).zip(users.chunks(BATCH)) {
            progress.report("storing users", first.into(), users.len() as u64)?;
            let profiles = (first..).take(ids.len()).map(|user| data.profile(user)).collect();
            import_users(&mut change, ids, profiles).await?;
        }
        change.head.imported = change.revision();
        change.advance(1);
        change.commit().await.map(|head| head.imported)
    }
}

async fn import_items(change: &mut Change, data: &Dataset) -> Result<()> {
    let ids: Vec<&str> = data.catalogue().iter().map(|(id, _)| id).collect();
    for (first, ids) in (0..).step_by(BATCH).zip(ids.chunks(BATCH)) {
        let stored = records::get(&mut change.session, Table::Items, ids).await?;
        let mut changed = Vec::new();
        for (item, &id) in (first..).zip(ids) {
            let old: Option<Item> = stored.get(id).map(|body| serde_json::from_str(body)).transpose()?;
            let mut new = merged_item(data.catalogue().item(item), old.clone().unwrap_or_default());
            new.hidden &= !data.is_unhidden(item);
            if old.as_ref() != Some(&new) {
                changed.push(Record::new(id, serde_json::to_string(&new)?));
            }
        }
        records::put(change, Table::Items, &changed, None).await?;
    }
    Ok(())
}

async fn import_users(change: &mut Change, ids: &[&str], profiles: Vec<Profile>) -> Result<()> {
    let rows: Vec<_> = ids.iter().zip(&profiles).flat_map(|(id, profile)| EventRow::of_profile(id, profile)).collect();
    events::insert(change, &rows).await?;
    let stored = records::get(&mut change.session, Table::Users, ids).await?;
    let mut changed = Vec::new();
    for (&id, mut profile) in ids.iter().zip(profiles) {
        profile.unordered &= !profile.history.is_empty();
        if let Some(body) = stored.get(id) {
            let old = parse_body(body)?;
            change.head.totals -= totals_of(&old);
            profile = merged_user(profile, old);
        }
        change.head.totals += totals_of(&profile);
        let body = body_of(&profile)?;
        if stored.get(id) != Some(&body) {
            changed.push(Record::new(id, body));
        }
    }
    records::put(change, Table::Users, &changed, None).await
}

fn merged_item(new: &Item, old: Item) -> Item {
    Item {
        title: new.title.clone().or(old.title),
        tags: if new.tags.is_empty() { old.tags } else { new.tags.clone() },
        hidden: new.hidden || old.hidden,
        description: new.description.clone().or(old.description),
    }
}

/// A comparison ends up there as often as in whichever of the two has it more often.
fn merged_user(new: Profile, mut old: Profile) -> Profile {
    let preference = match (old.preference, new.preference) {
        (Some(Preference::Ratings(mut old)), Some(Preference::Ratings(new))) => {
            old.extend(new);
            Some(Preference::Ratings(old))
        }
        (old, new) => new.or(old),
    };
    let top = if new.top.is_empty() { old.top } else { new.top };
    let mut unmatched = HashMap::new();
    old.comparisons.iter().for_each(|groups| *unmatched.entry(groups.clone()).or_insert(0) += 1);
    for groups in new.comparisons {
        match unmatched.get_mut(&groups) {
            Some(count @ 1..) => *count -= 1,
            _ => old.comparisons.push(groups),
        }
    }
    Profile { preference, top, unordered: old.unordered || new.unordered, ..old }
}
