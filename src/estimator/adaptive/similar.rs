//! Items that the same people take, and feel alike about.

use super::Adaptive;

impl Adaptive {
    /// Every item's similarity to `item`, from −1 to 1. It shrinks towards 0 for an item with few raters.
    pub fn similarities(&self, item: u32) -> Vec<f32> {
        self.taste.similarities(item)
    }
}
