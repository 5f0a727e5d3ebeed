//! How what a file says is merged into what is stored.

use std::collections::HashMap;

use crate::dataset::Item;
use crate::ranking::{Preference, Profile};

pub fn merged_item(new: &Item, old: Item) -> Item {
    Item {
        title: new.title.clone().or(old.title),
        tags: if new.tags.is_empty() { old.tags } else { new.tags.clone() },
        hidden: new.hidden || old.hidden,
        description: new.description.clone().or(old.description),
    }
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
