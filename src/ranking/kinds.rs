//! The kinds of event: how much each counts, and which undoes which.

use std::collections::BTreeMap;

use bytemuck::{Pod, Zeroable};

use super::history::Action;

const PURCHASES: [&str; 5] = ["buy", "order", "orders", "purchase", "transaction"];

/// A hash of a kind's name. Case and punctuation do not count, so `AddToCart` is `add_to_cart`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct Kind(u32);

impl Kind {
    /// That of an event with no kind.
    pub const NONE: Self = Self(0);

    /// By FNV-1a.
    pub fn of(name: &str) -> Self {
        let mut hash: u32 = 0x811c_9dc5;
        for symbol in name.chars().filter(|symbol| symbol.is_alphanumeric()).flat_map(char::to_lowercase) {
            hash = (hash ^ u32::from(symbol)).wrapping_mul(0x0100_0193);
        }
        Self(hash.max(1))
    }
}

/// The settings `model.event_weights` and `model.undoing_events`, ready for use.
#[derive(Clone, Debug, PartialEq)]
pub struct EventKinds {
    by_name: BTreeMap<String, f32>,
    weights: BTreeMap<Kind, f32>,
    /// For each kind that undoes others, those others.
    undone: BTreeMap<Kind, Vec<Kind>>,
    purchases: [Kind; PURCHASES.len()],
}

/// As in config/default.toml.
pub fn default_event_weights() -> BTreeMap<String, f32> {
    let kinds: [(f32, &[&str]); 6] = [
        (-1.0, &["dislike", "hide", "not_interested", "thumbs_down"]),
        (0.0, &["impression", "skip", "view_item_list"]),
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
    kinds.iter().flat_map(|&(weight, names)| names.iter().map(move |&name| (name.into(), weight))).collect()
}

/// As in config/default.toml.
pub fn default_undoing_events() -> Vec<String> {
    let rules = [
        "refund refunded return returned cancel cancelled canceled: buy order orders purchase transaction",
        "remove_from_cart: add_to_cart cart carts",
        "remove_from_wishlist: add_to_wishlist wishlist",
        "unlike: like",
        "unbookmark: bookmark",
        "unfav unfavorite unfavourite: fav favorite favourite",
        "undislike unhide: dislike hide not_interested thumbs_down",
    ];
    rules.map(String::from).to_vec()
}

impl Default for EventKinds {
    fn default() -> Self {
        Self::new(&default_event_weights(), &default_undoing_events())
    }
}

/// The kinds before the colon of an entry of `model.undoing_events`, and those after it. `None` if either is missing.
pub fn undoing_rule(text: &str) -> Option<[Vec<&str>; 2]> {
    let (undoing, undone) = text.split_once(':')?;
    let sides: [Vec<&str>; 2] = [undoing, undone].map(|side| side.split_whitespace().collect());
    sides.iter().all(|side| !side.is_empty()).then_some(sides)
}

impl EventKinds {
    pub fn new(weights: &BTreeMap<String, f32>, undoing_events: &[String]) -> Self {
        let mut kinds = Self {
            by_name: weights.clone(),
            weights: BTreeMap::new(),
            undone: BTreeMap::new(),
            purchases: PURCHASES.map(Kind::of),
        };
        for [undoing, undone] in undoing_events.iter().filter_map(|text| undoing_rule(text)) {
            for name in undoing {
                kinds.undone.entry(Kind::of(name)).or_default().extend(undone.iter().map(|name| Kind::of(name)));
            }
        }
        for (name, &weight) in weights {
            kinds.weights.entry(Kind::of(name)).or_insert(weight);
        }
        kinds
    }

    /// An event of this kind on the item 0, with no time and a count of 1. A kind that is not listed weighs 1, unless
    /// it undoes another.
    pub fn action(&self, name: Option<&str>) -> Action {
        let Some(name) = name else { return Action::of(0) };
        let kind = Kind::of(name);
        let is_undoing = self.undone.contains_key(&kind);
        let listed = self.by_name.get(name).or_else(|| self.weights.get(&kind));
        let weight = listed.copied().unwrap_or(f32::from(!is_undoing));
        Action { kind, weight, is_undoing, is_purchase: self.purchases.contains(&kind), ..Action::of(0) }
    }

    pub fn is_impression(&self, name: Option<&str>) -> bool {
        self.action(name).is_impression()
    }

    pub fn undoes(&self, later: Kind, earlier: Kind) -> bool {
        self.undone.get(&later).is_some_and(|undone| undone.contains(&earlier))
    }

    /// Whether the settings name the kind.
    pub fn knows(&self, name: &str) -> bool {
        let kind = Kind::of(name);
        self.weights.contains_key(&kind) || self.undone.contains_key(&kind)
    }
}
