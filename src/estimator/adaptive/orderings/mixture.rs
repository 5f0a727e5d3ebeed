//! A mixture of Plackett-Luce components.

use std::ops::Range;
use std::sync::Arc;

use crate::ranking::Ordering;

/// Equally likely components. A weight depends on the component and the item alone, so all answers are coherent.
pub trait Mixture: Sync {
    fn components(&self) -> usize;

    fn item_count(&self) -> usize;

    /// Whether the components are a random sample of the mixture that is meant.
    fn is_sample(&self) -> bool;

    fn log_weights(&self, item: u32, components: Range<usize>) -> Vec<f32>;

    /// An item's log weights in every component.
    fn column(&self, item: u32) -> Arc<[f32]> {
        self.log_weights(item, 0..self.components()).into()
    }

    /// Whether the orderings contradict something that every component agrees on.
    fn rules_out(&self, _events: &[Ordering]) -> bool {
        false
    }
}
