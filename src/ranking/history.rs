//! A person's events, by item index, and how much each kind of event counts.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Time;

const PURCHASES: [&str; 5] = ["buy", "order", "orders", "purchase", "transaction"];

/// One event as the model reads it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Action {
    pub item: u32,
    pub time: Option<Time>,
    /// Of its kind: above 0 for an interaction, 0 for one merely shown, below 0 for one refused.
    pub weight: f32,
    pub count: f32,
    /// False if its kind says that it was something less, such as a view.
    pub is_purchase: bool,
}

impl Action {
    pub fn of(item: u32) -> Self {
        Self { item, time: None, weight: 1.0, count: 1.0, is_purchase: true }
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
    #[cfg(test)]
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
            (0.0, &["impression", "remove_from_cart", "skip", "view_item_list"]),
            (1.0, &["click", "view"]),
            (1.5, &["listen", "play", "read", "watch"]),
            (
                2.0,
                &[
                    "add_to_cart",
                    "add_to_wishlist",
                    "begin_checkout",
                    "bookmark",
                    "cart",
                    "carts",
                    "fav",
                    "favorite",
                    "favourite",
                    "like",
                    "share",
                    "wishlist",
                ],
            ),
            (3.0, &PURCHASES),
        ];
        Self(kinds.iter().flat_map(|&(weight, names)| names.iter().map(move |&name| (name.into(), weight))).collect())
    }
}

/// Case and punctuation do not count, so `AddToCart` is `add_to_cart`.
fn is_same_kind(a: &str, b: &str) -> bool {
    let [a, b] = [a, b].map(|text| text.chars().filter(|symbol| symbol.is_alphanumeric()).flat_map(char::to_lowercase));
    a.eq(b)
}

impl EventWeights {
    /// An event of this kind on the item 0, with no time and a count of 1.
    pub fn action(&self, kind: Option<&str>) -> Action {
        let Some(kind) = kind else { return Action::of(0) };
        let alike = || self.0.iter().find(|(name, _)| is_same_kind(name, kind)).map(|(_, weight)| weight);
        let weight = self.0.get(kind).or_else(alike).copied().unwrap_or(1.0);
        Action { weight, is_purchase: PURCHASES.iter().any(|name| is_same_kind(name, kind)), ..Action::of(0) }
    }
}
