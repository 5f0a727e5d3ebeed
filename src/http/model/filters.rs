//! Which items a list may hold. The filters change no item's figures.

use std::collections::{HashMap, HashSet};

use crate::engine::Listing;
use crate::http::Problem;

#[derive(Default)]
pub struct Filters {
    /// Ascending, as are `candidates`.
    pub excluded: Vec<u32>,
    pub candidates: Option<Vec<u32>>,
    pub any_tags: HashSet<String>,
    pub all_tags: HashSet<String>,
    pub excluded_tags: HashSet<String>,
    pub min_ratings: u32,
    pub max_per_tag: Option<usize>,
}

pub fn ascending(items: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut items: Vec<u32> = items.collect();
    items.sort_unstable();
    items.dedup();
    items
}

pub fn per_tag(max_count: Option<usize>) -> Result<Option<usize>, Problem> {
    match max_count {
        Some(0) => Err(Problem::invalid("max_per_tag", "it must be at least 1; to leave tags out, use `exclude_tags`")),
        max_count => Ok(max_count),
    }
}

impl Filters {
    /// Whether a list may have to look through much of the catalogue to fill up.
    pub fn is_selective(&self) -> bool {
        let by_tags = !(self.any_tags.is_empty() && self.all_tags.is_empty() && self.excluded_tags.is_empty());
        self.candidates.is_none() && (by_tags || self.min_ratings > 0 || self.max_per_tag.is_some())
    }

    pub fn allow(&self, listing: &Listing, item: u32) -> bool {
        let any_of = |wanted: &HashSet<String>, tags: &[String]| {
            !wanted.is_empty() && tags.iter().any(|tag| wanted.contains(tag))
        };
        self.candidates.as_ref().is_none_or(|candidates| candidates.binary_search(&item).is_ok())
            && self.excluded.binary_search(&item).is_err()
            && (self.min_ratings == 0 || listing.users_of(item) >= self.min_ratings)
            && listing.item(item).is_some_and(|item| {
                !item.hidden
                    && (self.any_tags.is_empty() || any_of(&self.any_tags, &item.tags))
                    && self.all_tags.iter().all(|tag| item.tags.contains(tag))
                    && !any_of(&self.excluded_tags, &item.tags)
            })
    }

    /// The first `count` of `items` that leave no tag with more than `max_per_tag`.
    ///
    /// The count runs from the top of the whole list and not of a page, so pages never overlap.
    pub fn varied(&self, listing: &Listing, items: impl Iterator<Item = u32>, count: usize) -> Vec<u32> {
        let mut shown: HashMap<String, usize> = HashMap::new();
        let has_room = |&item: &u32| {
            let (Some(max_count), Some(item)) = (self.max_per_tag, listing.item(item)) else { return true };
            let has_room = item.tags.iter().all(|tag| shown.get(tag).is_none_or(|&shown| shown < max_count));
            if has_room {
                for tag in item.tags.iter().collect::<HashSet<_>>() {
                    *shown.entry(tag.clone()).or_default() += 1;
                }
            }
            has_room
        };
        items.filter(has_room).take(count).collect()
    }
}
