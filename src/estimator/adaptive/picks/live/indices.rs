//! Where the items that are newer than the model stand among a request's indices.
//!
//! The layer numbers them from the model's count of items on, in the order of their first events, so that an index
//! holds until the next model. A request has first the new items that were placed by their text, and then these. Both
//! go by id there, so that replicas break ties alike. An item that has text too goes by the index of its text.

use std::sync::LazyLock;

/// All of its positions count from the model's number of items.
#[derive(Default)]
pub struct NewIndices {
    /// For each position in the layer, that in a request, and the other way round.
    in_request: Vec<u32>,
    in_layer: Vec<Option<u32>>,
}

impl NewIndices {
    pub fn none() -> &'static Self {
        static NONE: LazyLock<NewIndices> = LazyLock::new(NewIndices::default);
        &NONE
    }

    /// `live` has, in the order of their ids, each item's position in the layer and that of its text.
    pub fn new(with_text: usize, live: &[(u32, Option<u32>)]) -> Self {
        let mut indices = Self { in_request: vec![0; live.len()], in_layer: vec![None; with_text + live.len()] };
        for (rank, &(in_layer, of_text)) in (0..).zip(live) {
            let in_request = of_text.unwrap_or(with_text as u32 + rank);
            indices.in_request[in_layer as usize] = in_request;
            indices.in_layer[in_request as usize] = Some(in_layer);
        }
        indices
    }

    /// How many indices a request has beyond the model's own.
    pub fn count(&self) -> usize {
        self.in_layer.len()
    }

    /// `None` for an item whose first event came after the request began.
    pub(super) fn in_request(&self, position: u32) -> Option<u32> {
        self.in_request.get(position as usize).copied()
    }

    /// `None` for an item that has text alone.
    pub(super) fn in_layer(&self, position: u32) -> Option<u32> {
        *self.in_layer.get(position as usize)?
    }
}
