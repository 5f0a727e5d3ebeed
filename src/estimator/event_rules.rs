//! What a request says of the person's own events: which kind to predict, and which take an item off the list.

use hashbrown::HashMap;

use crate::ranking::{Action, Kind, Person};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct EventRules {
    /// `p_pick` is the chance of their next event of this kind.
    pub goal: Option<Kind>,
    /// Only these kinds, and refusals, take one of their own items off the list.
    pub excluding_kinds: Option<Vec<Kind>>,
    /// An item is left out once they have been shown it so often since they last acted on it.
    pub max_impressions: Option<u32>,
}

impl EventRules {
    pub const NONE: &Self = &Self { goal: None, excluding_kinds: None, max_impressions: None };

    /// Whether the event takes its item off the list.
    pub fn excludes(&self, action: &Action, include_ranked: bool) -> bool {
        if action.is_void {
            return false;
        }
        action.weight < 0.0
            || match (&self.excluding_kinds, self.goal) {
                (Some(kinds), _) => kinds.contains(&action.kind),
                _ if include_ranked || action.weight == 0.0 => false,
                (None, Some(goal)) => action.kind == goal || action.is_purchase,
                (None, None) => true,
            }
    }

    /// Whether a rating, a ranking or a comparison takes its items off the list.
    pub fn excludes_stated(&self, include_ranked: bool) -> bool {
        !include_ranked && self.excluding_kinds.is_none()
    }

    /// The items that cannot be next, where these rules let some of the person's own compete and not others.
    pub fn excluded(&self, person: &Person, include_ranked: bool) -> Option<Vec<u32>> {
        if self.goal.is_none() && self.excluding_kinds.is_none() {
            return None;
        }
        let actions = person.history.actions.iter();
        let mut items: Vec<u32> =
            actions.filter(|action| self.excludes(action, include_ranked)).map(|action| action.item).collect();
        if self.excludes_stated(include_ranked) {
            items
                .extend(person.items().iter().chain(person.top()).chain(person.comparisons.iter().flatten().flatten()));
        }
        items.sort_unstable();
        items.dedup();
        Some(items)
    }

    /// The items that have reached `max_impressions`, ascending.
    pub fn shown_too_often(&self, person: &Person) -> Vec<u32> {
        let Some(max_impressions) = self.max_impressions else { return Vec::new() };
        let mut impressions: HashMap<u32, f32> = HashMap::new();
        for action in &person.history.actions {
            if action.is_impression() {
                *impressions.entry(action.item).or_default() += action.count;
            } else if action.weight > 0.0 {
                impressions.remove(&action.item);
            }
        }
        let mut items: Vec<u32> =
            impressions.into_iter().filter(|entry| entry.1 >= max_impressions as f32).map(|entry| entry.0).collect();
        items.sort_unstable();
        items
    }
}
