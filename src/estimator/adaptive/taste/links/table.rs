//! Each item's links, and their sums over one person's items.

use std::io;

use bytemuck::{Pod, Zeroable};

use crate::binary::{Decoder, Encoder};

/// A strength of 1 in 16 bits.
const UNIT: f32 = u16::MAX as f32;
const VACANT: u32 = u32::MAX;
/// Slots for each of a person's items. So many make a collision rare enough for the processor to predict.
const SLOTS_PER_ITEM: usize = 16;

#[derive(Default)]
pub struct Links {
    /// Where each item's links end in `others` and `strengths`.
    ends: Vec<u32>,
    others: Vec<u32>,
    strengths: Vec<u16>,
}

/// Over the links of one item that lead to a person's own.
#[derive(Clone, Copy, Default)]
pub struct LinkSums {
    /// Σ s · r.
    pub residual: f32,
    /// Σ s.
    pub strength: f32,
}

/// How far a forecast follows its links.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Response {
    pub gain: f32,
    pub damping: f32,
}

impl Response {
    /// Suits MovieLens, and stands where there are too few users to hold any out.
    pub const USUAL: Self = Self { gain: 1.6, damping: 1.2 };

    pub fn shift(&self, sums: LinkSums) -> f32 {
        self.gain * sums.residual / (1.0 + self.damping * sums.strength)
    }
}

/// One person's residuals by item: a hash table with linear probing, keyed by the item's low bits.
pub struct OwnResiduals {
    slots: Vec<(u32, f32)>,
    /// 1 if every item of the catalogue has a slot of its own.
    multiplier: u32,
}

impl OwnResiduals {
    pub fn new(items: &[u32], residuals: &[f32], item_count: usize) -> Self {
        let size = (SLOTS_PER_ITEM * items.len()).min(item_count).next_power_of_two();
        // Items that one person has often lie side by side, which would make long runs of collisions.
        let mut own =
            Self { slots: vec![(VACANT, 0.0); size], multiplier: if size < item_count { 0x9E37_79B1 } else { 1 } };
        for (&item, &residual) in items.iter().zip(residuals) {
            let slot = own.slot(item);
            own.slots[slot] = (item, residual);
        }
        own
    }

    /// Where the item is, or else a vacant slot.
    #[inline]
    fn slot(&self, item: u32) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = item.wrapping_mul(self.multiplier) as usize & mask;
        // One test for both endings, as which of them comes cannot be predicted.
        while (self.slots[slot].0 ^ item).min(!self.slots[slot].0) != 0 {
            slot = (slot + 1) & mask;
        }
        slot
    }
}

impl Links {
    /// Appends the next item's links, whose strengths are from 0 to 1.
    pub fn push(&mut self, links: &[(u32, f32)]) {
        self.others.extend(links.iter().map(|link| link.0));
        self.strengths.extend(links.iter().map(|link| (link.1 * UNIT).round() as u16));
        self.ends.push(self.others.len() as u32);
    }

    /// The items that `item` is linked to, with the strengths.
    pub fn of(&self, item: u32) -> impl Iterator<Item = (u32, f32)> {
        // An item that is newer than the model has none.
        let end = |item: usize| self.ends.get(item).map_or(self.others.len(), |&end| end as usize);
        let span = (item as usize).checked_sub(1).map_or(0, end)..end(item as usize);
        let strengths = self.strengths[span.clone()].iter().map(|&strength| f32::from(strength) * UNIT.recip());
        self.others[span].iter().copied().zip(strengths)
    }

    pub fn sums(&self, item: u32, own: &OwnResiduals) -> LinkSums {
        let mut sums = LinkSums::default();
        for (other, strength) in self.of(item) {
            let (found, residual) = own.slots[own.slot(other)];
            sums.residual += strength * residual;
            sums.strength += f32::from_bits(strength.to_bits() & u32::from(found == other).wrapping_neg());
        }
        sums
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.ends)?;
        out.array(&self.others)?;
        out.array(&self.strengths)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self { ends: source.array()?, others: source.array()?, strengths: source.array()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn sums_find_a_persons_items_in_a_catalogue_of_any_size() {
        for (item_count, step) in [(4, 1), (1 << 20, 1), (1 << 20, 1 << 16)] {
            let mut links = Links::default();
            links.push(&[(step, 0.5), (2 * step, 0.25), (3 * step, 0.125)]);
            let own = OwnResiduals::new(&[0, step, 3 * step], &[9.0, 2.0, -4.0], item_count);
            let sums = links.sums(0, &own);
            assert_close(sums.residual.into(), 0.5, 1e-4);
            assert_close(sums.strength.into(), 0.625, 1e-4);
            assert_eq!(links.sums(0, &OwnResiduals::new(&[], &[], item_count)).strength, 0.0);
        }
    }
}
