//! A mixture of Plackett-Luce components.

use std::ops::Range;
use std::sync::Arc;

use crate::ranking::Ordering;

/// A log weight depends on the component and the item alone, so all answers are coherent.
pub trait Mixture: Sync {
    /// The probability of each component. They sum to 1, up to rounding in single precision.
    fn shares(&self) -> &[f32];

    fn components(&self) -> usize {
        self.shares().len()
    }

    fn item_count(&self) -> usize;

    /// Whether the components are a random sample of the mixture that is meant.
    fn is_sample(&self) -> bool;

    fn log_weights(&self, item: u32, components: Range<usize>) -> Vec<f32>;

    /// An item's log weights in every component.
    fn column(&self, item: u32) -> Arc<[f32]> {
        self.log_weights(item, 0..self.components()).into()
    }

    /// Whether the orderings contradict something that every component agrees on.
    fn rules_out(&self, _orderings: &[Ordering]) -> bool {
        false
    }
}
