//! What a person took, by item index, and how much each kind of event counts.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Time;

/// One event as the model reads it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Action {
    pub item: u32,
    pub time: Option<Time>,
    /// Of its kind: above 0 for an item taken, 0 for one merely shown, below 0 for one refused.
    pub weight: f32,
    pub count: f32,
}

impl Action {
    pub fn of(item: u32) -> Self {
        Self { item, time: None, weight: 1.0, count: 1.0 }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct History {
    /// Oldest first. Items may repeat.
    pub actions: Vec<Action>,
    /// This many at the start are in no order.
    pub unordered: usize,
}

impl History {
    pub fn in_order(items: impl IntoIterator<Item = u32>) -> Self {
        Self { actions: items.into_iter().map(Action::of).collect(), unordered: 0 }
    }

    /// `unordered` is that of a `Profile`.
    pub fn new(actions: Vec<Action>, unordered: bool) -> Self {
        let unordered = actions.iter().take_while(|action| unordered && action.time.is_none()).count();
        Self { actions, unordered }
    }
}

/// The weight of each kind of event. A kind that is not listed, like an event with no kind, weighs 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EventWeights(pub BTreeMap<String, f32>);

/// As in config/default.toml.
impl Default for EventWeights {
    fn default() -> Self {
        let kinds: [(f32, &[&str]); 6] = [
            (-1.0, &["dislike", "hide", "not_interested", "thumbs_down"]),
            (0.0, &["impression", "remove_from_cart", "skip"]),
            (1.0, &["click", "view"]),
            (1.5, &["listen", "play", "read", "watch"]),
            (2.0, &["add_to_cart", "bookmark", "cart", "favorite", "favourite", "like", "share", "wishlist"]),
            (3.0, &["buy", "order", "purchase", "transaction"]),
        ];
        Self(kinds.iter().flat_map(|&(weight, names)| names.iter().map(move |&name| (name.into(), weight))).collect())
    }
}

impl EventWeights {
    /// Case and punctuation do not count, so `AddToCart` is `add_to_cart`.
    pub fn of(&self, kind: Option<&str>) -> f32 {
        fn letters(text: &str) -> impl Iterator<Item = char> {
            text.chars().filter(|symbol| symbol.is_alphanumeric()).flat_map(char::to_lowercase)
        }
        let Some(kind) = kind else { return 1.0 };
        let alike = || self.0.iter().find(|(name, _)| letters(name).eq(letters(kind))).map(|(_, weight)| weight);
        self.0.get(kind).or_else(alike).copied().unwrap_or(1.0)
    }
}
