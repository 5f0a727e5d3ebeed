//! Items that the same people take, and feel alike about.

use super::Adaptive;
use super::exposure::normalise;
use super::taste::TASTES;
use crate::numeric::gather::dot;

/// The part of the similarity that comes from how the items are ranked, as against by whom.
const TASTE_SHARE: f32 = 0.4;

impl Adaptive {
    /// Every item's similarity to `item`, from −1 to 1. It shrinks towards 0 for an item with few raters.
    pub fn similarities(&self, item: u32) -> Vec<f32> {
        let position = |item: usize| {
            let mut taste = self.taste.items[item][..TASTES].to_vec();
            normalise(&mut taste, 1.0);
            (self.picker.exposure.direction(item), taste)
        };
        let own = position(item as usize);
        let similarity = |(other, &count): (usize, &u32)| {
            let (seen, liked) = position(other);
            let cosine = (1.0 - TASTE_SHARE) * dot(&own.0, &seen) + TASTE_SHARE * dot(&own.1, &liked);
            cosine * count as f32 / (count as f32 + 5.0)
        };
        self.data.item_counts().iter().enumerate().map(similarity).collect()
    }
}
