//! How what a file says is merged into what is stored.

use std::collections::HashMap;

use crate::dataset::{Dataset, Item, Logged, Row};
use crate::ranking::{Preference, Profile};
use crate::store::append::latest_ratings;
use crate::store::error::Result;
use crate::store::transaction::Transaction;

pub fn merged_item(new: &Item, old: Item) -> Item {
    Item {
        title: new.title.clone().or(old.title),
        tags: if new.tags.is_empty() { old.tags } else { new.tags.clone() },
        hidden: new.hidden || old.hidden,
        description: new.description.clone().or(old.description),
        has_expired_events: new.has_expired_events || old.has_expired_events,
    }
}

/// Whether an event of the user whose `row` this is set their rating, as in `Profile::implies_rating` unless it says.
pub fn has_rating(event: &Logged, row: Row) -> bool {
    event.rated.unwrap_or_else(|| event.kind.is_none() && row.scored && row.level_of(event.item).is_some())
}

/// Takes out of `new`, which is a user of `data`, the dated ratings that would replace a later one in `old`.
pub fn drop_outdated_ratings(
    transaction: &mut Transaction,
    data: &Dataset,
    user: u32,
    new: &mut Profile,
    old: &Profile,
) -> Result<()> {
    let (Some(Preference::Ratings(new)), Some(Preference::Ratings(old))) = (&mut new.preference, &old.preference)
    else {
        return Ok(());
    };
    let mut times = HashMap::new();
    for event in data.events(user).filter(|event| has_rating(event, data.row(user))) {
        let item = data.catalogue().id(event.item);
        if old.get(item).is_some_and(|score| new.get(item) != Some(score)) {
            times.extend(event.time.map(|time| (item, time.0)));
        }
    }
    let id = data.users().id(user);
    let latest = latest_ratings(transaction, times.values().map(|&time| (id, time)))?.remove(id).unwrap_or_default();
    new.retain(|item, _| times.get(&**item).is_none_or(|time| latest.get(item).is_none_or(|latest| latest <= time)));
    Ok(())
}

/// A comparison ends up there as often as in whichever of the two has it more often.
pub fn merged_user(new: Profile, mut old: Profile) -> Profile {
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
