//! Each item's neighbours, and their sums over one person's items.

use std::io;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::binary::{Decoder, Encoder};
use crate::csr::Csr;
use crate::numeric::simd::prefetch;

/// A strength of 1 in 16 bits.
const UNIT: f32 = u16::MAX as f32;
const VACANT: u32 = u32::MAX;
/// Slots for each of a person's items. So many make a collision rare enough for the processor to predict.
const SLOTS_PER_ITEM: usize = 16;
/// Up to this many items, clearing a slot for each costs less than hashing.
const DIRECT_ITEMS: usize = 6000;

#[derive(Default)]
pub struct Neighbours {
    others: Csr<u32>,
    strengths: Vec<u16>,
}

/// Over those of an item's neighbours that a person has.
#[derive(Clone, Copy, Default)]
pub struct NeighbourSums {
    /// Σ s · r.
    pub residual: f32,
    /// Σ s.
    pub strength: f32,
}

/// How far a forecast follows its neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Response {
    pub gain: f32,
    pub damping: f32,
}

impl Response {
    /// Suits MovieLens, and stands where there are too few users to hold any out.
    pub const USUAL: Self = Self { gain: 1.6, damping: 1.2 };

    /// How far the forecast moves for each unit of a neighbour's strength times its residual.
    pub fn slope(&self, sums: NeighbourSums) -> f32 {
        self.gain / (1.0 + self.damping * sums.strength)
    }

    pub fn shift(&self, sums: NeighbourSums) -> f32 {
        self.slope(sums) * sums.residual
    }
}

/// One person's residuals by item. Each has its lowest bit set, so that 0 marks an item that is not theirs.
pub enum OwnResiduals {
    /// One for each item of the catalogue.
    Direct(Vec<u32>),
    /// A hash table with linear probing.
    Hashed(Vec<(u32, u32)>),
}

impl OwnResiduals {
    pub fn new(items: &[u32], residuals: &[f32], item_count: usize) -> Self {
        let entries = items.iter().zip(residuals).map(|(&item, residual)| (item, residual.to_bits() | 1));
        let size = (SLOTS_PER_ITEM * items.len()).next_power_of_two();
        if item_count <= DIRECT_ITEMS.max(2 * size) {
            let mut all = vec![0; item_count];
            entries.for_each(|(item, bits)| all[item as usize] = bits);
            return Self::Direct(all);
        }
        let mut slots = vec![(VACANT, 0); size];
        for entry in entries {
            let slot = probe(&slots, entry.0);
            slots[slot] = entry;
        }
        Self::Hashed(slots)
    }
}

/// Where the item is, or else a vacant slot.
#[inline]
fn probe(slots: &[(u32, u32)], item: u32) -> usize {
    // Items that one person has often lie side by side, which would make long runs of collisions.
    let mask = slots.len() - 1;
    let mut slot = item.wrapping_mul(0x9E37_79B1) as usize & mask;
    // One branch tests for both a match and a vacant slot, as the processor cannot predict which comes.
    while (slots[slot].0 ^ item).min(!slots[slot].0) != 0 {
        slot = (slot + 1) & mask;
    }
    slot
}

impl Neighbours {
    /// Appends the next item's neighbours, whose strengths are from 0 to 1.
    pub fn push(&mut self, neighbours: &[(u32, f32)]) {
        self.others.push(neighbours.iter().map(|neighbour| neighbour.0));
        self.strengths.extend(neighbours.iter().map(|neighbour| (neighbour.1 * UNIT).round() as u16));
    }

    /// An item that is newer than the model has no neighbours.
    fn span(&self, item: u32) -> Range<usize> {
        self.others.span(item as usize)
    }

    pub fn prefetch(&self, item: u32) {
        prefetch(&self.others.values[self.span(item)]);
        prefetch(&self.strengths[self.span(item)]);
    }

    /// An item's neighbours with their strengths, the strongest first.
    pub fn of(&self, item: u32) -> impl Iterator<Item = (u32, f32)> {
        let span = self.span(item);
        let strengths = self.strengths[span.clone()].iter().map(|&strength| f32::from(strength) * UNIT.recip());
        self.others.values[span].iter().copied().zip(strengths)
    }

    pub fn sums(&self, item: u32, own: &OwnResiduals) -> NeighbourSums {
        match own {
            OwnResiduals::Direct(all) => self.sums_with(item, |other| all[other as usize]),
            OwnResiduals::Hashed(slots) => self.sums_with(item, |other| slots[probe(slots, other)].1),
        }
    }

    #[inline(always)]
    fn sums_with(&self, item: u32, residual_bits: impl Fn(u32) -> u32) -> NeighbourSums {
        let span = self.span(item);
        let mut residual = 0.0;
        let mut strength = 0;
        for (&other, &units) in self.others.values[span.clone()].iter().zip(&self.strengths[span]) {
            let bits = residual_bits(other);
            residual += f32::from(units) * f32::from_bits(bits & !1);
            strength += u32::from(units) * (bits & 1);
        }
        NeighbourSums { residual: residual * UNIT.recip(), strength: strength as f32 * UNIT.recip() }
    }

    pub fn without(&self, is_removed: &[bool]) -> Self {
        let mut kept = Self::default();
        for item in 0..is_removed.len() {
            let mut neighbours = Vec::new();
            if !is_removed[item] {
                neighbours.extend(self.of(item as u32).filter(|neighbour| !is_removed[neighbour.0 as usize]));
            }
            kept.push(&neighbours);
        }
        kept
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        self.others.encode(out)?;
        out.array(&self.strengths)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self { others: Csr::decode(source)?, strengths: source.array()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn sums_find_a_persons_items_in_a_catalogue_of_any_size() {
        for (item_count, step) in [(4, 1), (1 << 20, 1), (1 << 20, 1 << 16)] {
            let mut neighbours = Neighbours::default();
            neighbours.push(&[(step, 0.5), (2 * step, 0.25), (3 * step, 0.125)]);
            let own = OwnResiduals::new(&[0, step, 3 * step], &[9.0, 2.0, -4.0], item_count);
            let sums = neighbours.sums(0, &own);
            assert_close(sums.residual.into(), 0.5, 1e-4);
            assert_close(sums.strength.into(), 0.625, 1e-4);
            assert_eq!(neighbours.sums(0, &OwnResiduals::new(&[], &[], item_count)).strength, 0.0);
        }
    }
}
