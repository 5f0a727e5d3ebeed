//! Behaviour as a preference: a purchase ranks above a cart, a view and a dislike.

use serde::{Deserialize, Serialize};

use super::{History, Kind, Person};

/// The weight of a view, and of an event of no kind.
pub const LOOK: f64 = 1.0;

/// What says that a person prefers one item to another.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PreferenceSource {
    /// Ratings, rankings, favourites and comparisons.
    Stated,
    /// How far they went with each item.
    Behaviour,
}

/// A weight as it was written in the settings: 0.1, and not 0.10000000149.
fn score(weight: f32) -> f64 {
    (f64::from(weight) * 1e4).round() / 1e4
}

impl History {
    /// Each item with the weight of its deepest event that stands, or of its strongest refusal, by ascending item. The
    /// history must be settled. An event of no kind on an item that `is_rated` only dates the rating, and is left out.
    pub fn depths(&self, is_rated: impl Fn(u32) -> bool) -> Vec<(u32, f64)> {
        let mut weights = Vec::with_capacity(self.actions.len());
        for action in &self.actions {
            let is_rating = action.kind == Kind::NONE && is_rated(action.item);
            if action.weight != 0.0 && !is_rating {
                weights.push((action.item, action.weight));
            }
        }
        weights.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let depth = |own: &[(u32, f32)]| {
            let (item, lowest) = own[0];
            (item, score(if lowest < 0.0 { lowest } else { own[own.len() - 1].1 }))
        };
        weights.chunk_by(|a, b| a.0 == b.0).map(depth).collect()
    }
}

impl Person {
    /// Someone whose ratings are the `depths` of this person's events on the first `item_count` items.
    pub fn behaviour(&self, item_count: usize) -> Self {
        let mut depths = self.history.depths(|item| self.value_of(item).is_some());
        depths.retain(|entry| (entry.0 as usize) < item_count);
        Self::new(depths, true)
    }
}
