//! A person's events, by item index, and which of them stand.

use hashbrown::HashMap;

use super::Time;
use super::kinds::{EventKinds, Kind};

/// From this weight on an event is a verdict, as a like or a cart is, and overrules an earlier refusal.
const MIN_VERDICT_WEIGHT: f32 = 2.0;

/// One event as the model reads it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Action {
    pub item: u32,
    pub time: Option<Time>,
    pub kind: Kind,
    /// Of its kind: above 0 for an interaction, 0 for one merely shown, below 0 for one refused. It is 0 if `is_void`.
    pub weight: f32,
    pub count: f32,
    /// False if its kind says that it was something less, such as a view.
    pub is_purchase: bool,
    /// Whether its kind undoes an earlier event, and whether `History::settle` has seen to that.
    pub is_undoing: bool,
    pub has_undone: bool,
    /// Whether it was undone or overruled.
    pub is_void: bool,
}

impl Action {
    pub fn of(item: u32) -> Self {
        Self {
            item,
            time: None,
            kind: Kind::NONE,
            weight: 1.0,
            count: 1.0,
            is_purchase: true,
            is_undoing: false,
            has_undone: false,
            is_void: false,
        }
    }

    /// Whether the item was merely shown.
    pub fn is_impression(&self) -> bool {
        self.weight == 0.0 && !self.is_undoing && !self.is_void
    }

    /// Whether it overrules an earlier refusal.
    pub fn is_verdict(&self) -> bool {
        self.weight >= MIN_VERDICT_WEIGHT
    }

    fn make_void(&mut self) {
        self.weight = 0.0;
        self.is_void = true;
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

    /// Makes void the events that no longer stand. An undoing event takes back the latest earlier one of a matching
    /// kind on its item, if there is one, and a verdict for an item overrules the refusals before it. It can be called
    /// again once more events are added.
    ///
    /// Afterwards an item with a weight below 0 is refused, whatever else it has.
    pub fn settle(&mut self, kinds: &EventKinds) {
        let mut by_item: HashMap<u32, Vec<usize>> = HashMap::new();
        for action in self.actions.iter().filter(|action| action.is_undoing || action.weight < 0.0) {
            by_item.insert(action.item, Vec::new());
        }
        if by_item.is_empty() {
            return;
        }
        for (at, action) in self.actions.iter().enumerate() {
            if let Some(positions) = by_item.get_mut(&action.item) {
                positions.push(at);
            }
        }
        for positions in by_item.values() {
            self.undo(positions, kinds);
            let last_verdict = positions.iter().rposition(|&at| self.actions[at].is_verdict());
            for &at in &positions[..last_verdict.unwrap_or(0)] {
                if self.actions[at].weight < 0.0 {
                    self.actions[at].make_void();
                }
            }
        }
    }

    /// `positions` are those of one item's events.
    fn undo(&mut self, positions: &[usize], kinds: &EventKinds) {
        // Only events that can be undone are searched, by kind, so that a long history takes linear time.
        let mut standing: HashMap<Kind, Vec<usize>> = HashMap::new();
        let mut undoing_kinds: Vec<Kind> =
            positions.iter().map(|&at| self.actions[at]).filter(|own| own.is_undoing).map(|own| own.kind).collect();
        undoing_kinds.sort_unstable();
        undoing_kinds.dedup();
        for at in positions.iter().copied() {
            let action = self.actions[at];
            if !action.is_undoing {
                if !action.is_void && undoing_kinds.iter().any(|&later| kinds.undoes(later, action.kind)) {
                    standing.entry(action.kind).or_default().push(at);
                }
                continue;
            }
            if action.has_undone {
                continue;
            }
            let matching = standing.iter_mut().filter(|(kind, _)| kinds.undoes(action.kind, **kind));
            if let Some(undone) = matching.map(|entry| entry.1).max_by_key(|own| own.last().copied()).and_then(Vec::pop)
            {
                self.actions[undone].make_void();
            }
            self.actions[at].has_undone = true;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The events that stand, of some on one item.
    fn standing(names: &str) -> String {
        let kinds = EventKinds::default();
        let mut history = History::new(names.split(' ').map(|name| kinds.action(Some(name))).collect(), false);
        history.settle(&kinds);
        let once = history.clone();
        history.settle(&kinds);
        assert_eq!(history, once);
        let names = names.split(' ').zip(&history.actions).filter(|pair| !pair.1.is_void && !pair.1.is_undoing);
        names.map(|pair| pair.0).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn an_undoing_event_takes_back_one_earlier_event_of_its_kind() {
        assert_eq!(standing("view AddToCart purchase Refund"), "view AddToCart");
        assert_eq!(standing("buy order return"), "buy");
        assert_eq!(standing("cart remove_from_cart remove_from_cart cart"), "cart");
        assert_eq!(standing("refund purchase unlike impression"), "purchase impression");
    }

    #[test]
    fn the_latest_verdict_stands() {
        assert_eq!(standing("dislike like"), "like");
        assert_eq!(standing("like dislike view"), "like dislike view");
        assert_eq!(standing("dislike purchase refund"), "dislike");
        assert_eq!(standing("hide unhide"), "");
    }
}
