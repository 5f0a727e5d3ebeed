//! Cold start: an item with little or no data of its own is represented by its content neighbours, which are the
//! known items whose text is most like its own.

mod former_users;
mod items;
mod terms;
mod text;

pub use former_users::FormerUsers;
pub use items::ColdItems;
pub use text::TextIndex;

use super::parameters::PARAMETERS;
use super::tables::Accumulator;
use crate::dataset::Item;

/// Known items and their weights, the heaviest first. The weights sum to less than 1.
pub type ContentNeighbours = Vec<(u32, f32)>;

/// All the cold items that one request knows of.
#[derive(Clone, Copy)]
pub struct ColdStart<'a> {
    pub in_model: &'a ColdItems,
    /// Those that are newer than the model, with indices beyond its own.
    pub since_fit: &'a ColdItems,
}

/// `index` is the item's own, in the catalogue or beyond it.
pub fn content_neighbours(
    text: &TextIndex,
    index: u32,
    item: &Item,
    scratch: &mut Accumulator<1>,
) -> ContentNeighbours {
    let mut neighbours = text.nearest(index, item, PARAMETERS.cold_start.neighbours, scratch);
    let total = PARAMETERS.cold_start.half_weight + neighbours.iter().map(|entry| entry.1.powi(4)).sum::<f32>();
    for (_, weight) in &mut neighbours {
        *weight = weight.powi(4) / total;
    }
    neighbours.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
    neighbours
}

impl<'a> ColdStart<'a> {
    pub fn none() -> Self {
        Self { in_model: ColdItems::none(), since_fit: ColdItems::none() }
    }

    pub fn is_empty(self) -> bool {
        self.in_model.items().is_empty() && self.since_fit.items().is_empty()
    }

    /// An item's content neighbours. It has none unless it is cold.
    pub fn neighbours(self, item: u32) -> &'a [(u32, f32)] {
        match self.in_model.neighbours(item) {
            [] => self.since_fit.neighbours(item),
            neighbours => neighbours,
        }
    }

    pub fn has(self, item: u32) -> bool {
        !self.neighbours(item).is_empty()
    }

    /// Every cold item with its neighbours.
    pub fn iter(self) -> impl Iterator<Item = (u32, &'a [(u32, f32)])> {
        self.in_model.iter().chain(self.since_fit.iter())
    }

    /// The chance that each cold item gets from those of the `known` items, if it gets any.
    pub fn chances(self, known: &[(u32, f32)]) -> Vec<(u32, f32)> {
        [self.in_model.chances(known), self.since_fit.chances(known)].concat()
    }
}
