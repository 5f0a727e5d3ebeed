//! Where the items that are newer than the model stand among a request's indices.
//!
//! The layer numbers them from the model's count of items on, in the order of their first events. In a request they
//! come after the new items that were placed by their text. One that has text too goes by the index of its text.

use std::sync::LazyLock;

use hashbrown::HashMap;

/// All of its positions count from the model's number of items.
#[derive(Default)]
pub struct NewIndices {
    with_text: u32,
    with_events: u32,
    /// For the items that have both, from the position in the layer to that of the text, and back.
    text_positions: HashMap<u32, u32>,
    layer_positions: HashMap<u32, u32>,
}

impl NewIndices {
    pub fn none() -> &'static Self {
        static NONE: LazyLock<NewIndices> = LazyLock::new(NewIndices::default);
        &NONE
    }

    /// `both` has the position in the layer, and that of the text, of each item that has both.
    pub fn new(with_text: usize, with_events: usize, both: &[(u32, u32)]) -> Self {
        Self {
            with_text: with_text as u32,
            with_events: with_events as u32,
            text_positions: both.iter().copied().collect(),
            layer_positions: both.iter().map(|&(layer, text)| (text, layer)).collect(),
        }
    }

    /// How many indices a request has beyond the model's own.
    pub fn count(&self) -> usize {
        (self.with_text + self.with_events) as usize
    }

    /// `None` for an item whose first event came after the request began.
    pub(super) fn in_request(&self, position: u32) -> Option<u32> {
        if position >= self.with_events {
            return None;
        }
        Some(self.text_positions.get(&position).copied().unwrap_or(self.with_text + position))
    }

    /// `None` for an item that has text alone.
    pub(super) fn in_layer(&self, position: u32) -> Option<u32> {
        position.checked_sub(self.with_text).or_else(|| self.layer_positions.get(&position).copied())
    }
}
