//! Where each item's sums stand during a request.

use crate::numeric::sparse::Quad;

pub struct Slots {
    /// Each slot's item. Empty if every item is its own slot.
    pub items: Vec<u32>,
    /// Each item's slot plus one, or 0.
    by_item: Vec<u32>,
    count: usize,
}

impl Slots {
    /// Every item is its own slot.
    pub fn direct(item_count: usize) -> Self {
        Self { items: Vec::new(), by_item: Vec::new(), count: item_count }
    }

    /// Only the `named` items get one.
    pub fn sparse<'a>(item_count: usize, named: impl Iterator<Item = &'a [u32]>) -> Self {
        let mut items = Vec::new();
        let mut by_item = vec![0; item_count];
        let mut count = 0;
        for named in named {
            items.resize(count + named.len() + 1, 0);
            // Without a branch, which the processor could not predict.
            for &item in named {
                let Some(slot) = by_item.get_mut(item as usize) else { continue };
                items[count] = item;
                let is_new = *slot == 0;
                count += usize::from(is_new);
                *slot |= count as u32 * u32::from(is_new);
            }
        }
        items.truncate(count);
        Self { items, by_item, count }
    }

    pub fn is_direct(&self) -> bool {
        self.by_item.is_empty()
    }

    pub fn len(&self) -> usize {
        self.count
    }

    /// Four signals for each slot and for one more, padded to whole vectors.
    pub fn zeroed_sums(&self) -> Vec<Quad> {
        vec![[0.0; 4]; (self.count + 1).next_multiple_of(8)]
    }

    #[inline]
    pub fn item(&self, slot: u32) -> u32 {
        if self.by_item.is_empty() { slot } else { self.items[slot as usize] }
    }

    #[inline]
    pub fn of(&self, item: u32) -> Option<u32> {
        if self.by_item.is_empty() {
            return Some(item).filter(|&item| (item as usize) < self.count);
        }
        self.by_item.get(item as usize)?.checked_sub(1)
    }
}
