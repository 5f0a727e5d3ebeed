//! The items that too few users have for a stranger to see what was learned of them, and the model without that.
//!
//! What is known of an item with one buyer is that buyer's history. It shows wherever the item is a seed, a result or
//! a condition, and in the share of a chance that the other items lack. So it is taken out of the fitted tables, which
//! covers every question at once, and not out of the answers.

use std::sync::Arc;

use super::model::Adaptive;
use crate::dataset::Dataset;

/// A flag for each item of the catalogue.
pub struct RareItems {
    few_users: Vec<bool>,
    /// Many may have looked at an item that one has rated.
    few_raters: Vec<bool>,
    has_rated_items: bool,
    /// Those with too few users whose events stand. It is `None` if none of them has any.
    few_depths: Option<Vec<bool>>,
}

/// For each item, its comparisons beyond the first by each judge. A comparison counts as a game, whoever judged it.
pub fn further_games(data: &Dataset) -> Vec<u32> {
    let mut games = vec![0; data.item_count()];
    let mut last_judges = vec![None; data.item_count()];
    for user in 0..data.user_count() as u32 {
        for &item in data.comparisons(user).flat_map(|comparison| comparison.items) {
            if last_judges[item as usize].replace(user) == Some(user) {
                games[item as usize] += 1;
            }
        }
    }
    games
}

impl RareItems {
    /// `None` if every item has either no users or enough.
    pub fn of(model: &Adaptive, further_games: &[u32], min_users: u32) -> Option<Self> {
        let flags = |counts: &[u32]| -> Vec<bool> {
            counts.iter().zip(further_games).map(|(&count, &games)| count.saturating_add(games) < min_users).collect()
        };
        let has_data =
            |counts: &[u32], flags: &[bool]| counts.iter().zip(flags).any(|(&count, &flag)| flag && count > 0);
        let users = model.picks.counts();
        let raters = model.orderings.as_ref().map_or(&[][..], |orderings| &orderings.taste.totals.users);
        let few_users = flags(users);
        let few_raters = flags(raters);
        let has_rated_items = has_data(raters, &few_raters);
        let mut few_depths = None;
        if let Some(behaviour) = &model.behaviour {
            let counts = &behaviour.taste.totals.users;
            let is_rare: Vec<bool> = counts.iter().map(|&count| count < min_users).collect();
            if has_data(counts, &is_rare) {
                few_depths = Some(is_rare);
            }
        }
        if !has_rated_items && few_depths.is_none() && !has_data(users, &few_users) {
            return None;
        }
        Some(Self { few_users, few_raters, has_rated_items, few_depths })
    }

    /// The stated preferences of the other items.
    pub fn remove_from(&self, data: &Arc<Dataset>) -> Arc<Dataset> {
        if self.has_rated_items { Arc::new(data.preferences_without(&self.few_raters)) } else { Arc::clone(data) }
    }

    /// The same for the ratings that `Dataset::behaviour` gives.
    pub fn remove_from_depths(&self, depths: &Arc<Dataset>) -> Arc<Dataset> {
        match &self.few_depths {
            Some(is_rare) => Arc::new(depths.preferences_without(is_rare)),
            None => Arc::clone(depths),
        }
    }
}

impl Adaptive {
    /// The same model, in which the rare items are as though nobody had ever interacted with them.
    pub fn without(&self, rare: &RareItems) -> Self {
        let data = rare.remove_from(&self.data);
        let behaviour = self.behaviour.as_ref().map(|model| {
            let is_rare = rare.few_depths.clone().unwrap_or_else(|| vec![false; data.item_count()]);
            model.without(&is_rare, &rare.remove_from_depths(model.data()), &self.settings)
        });
        Self {
            behaviour,
            picks: self.picks.without(&rare.few_users, self.data.catalogue()),
            orderings: self.orderings.as_ref().map(|model| model.without(&rare.few_raters, &data, &self.settings)),
            settings: self.settings.clone(),
            data,
        }
    }

    /// The users that it was fitted to or loaded with.
    pub fn data(&self) -> &Arc<Dataset> {
        &self.data
    }
}
