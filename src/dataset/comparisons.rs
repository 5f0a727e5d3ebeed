//! Everyone's comparisons in flat arrays.

use std::io;

use crate::binary::{Decoder, Encoder};
use crate::csr::RowEnds;

/// One small ranking: its items, best first, and the place of each. Tied items share a place, and the first is 0.
#[derive(Clone, Copy, Debug)]
pub struct Comparison<'a> {
    pub items: &'a [u32],
    pub places: &'a [u32],
}

impl Comparison<'_> {
    /// Tie groups, best first.
    pub fn groups(&self) -> Vec<Vec<u32>> {
        let mut rest = self.items;
        let group = |tied: &[u32]| rest.split_off(..tied.len()).unwrap_or_default().to_vec();
        self.places.chunk_by(|a, b| a == b).map(group).collect()
    }
}

#[derive(Debug, Default)]
pub struct Comparisons {
    items: Vec<u32>,
    places: Vec<u32>,
    /// Where each comparison ends in `items` and `places`.
    ends: RowEnds,
    /// Where each user's comparisons end in `ends`. Empty if there are none.
    pub(super) user_ends: RowEnds,
}

impl Comparisons {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, at: usize) -> Comparison<'_> {
        let span = self.ends.span(at);
        Comparison { items: &self.items[span.clone()], places: &self.places[span] }
    }

    pub fn of(&self, user: u32) -> impl ExactSizeIterator<Item = Comparison<'_>> {
        self.user_ends.span(user as usize).map(|at| self.get(at))
    }

    pub(super) fn push(&mut self, groups: &[Vec<u32>]) {
        for (place, group) in groups.iter().enumerate() {
            self.items.extend(group);
            self.places.resize(self.items.len(), place as u32);
        }
        self.ends.push(self.items.len());
    }

    pub(super) fn hash(&self, hasher: &mut xxhash_rust::xxh3::Xxh3) {
        [&self.items, &self.places].into_iter().for_each(|column| hasher.update(bytemuck::cast_slice(column)));
        [&self.ends, &self.user_ends].into_iter().for_each(|ends| hasher.update(bytemuck::cast_slice(ends.as_slice())));
    }

    pub(super) fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.items)?;
        out.array(&self.places)?;
        self.ends.encode(out)?;
        self.user_ends.encode(out)
    }

    pub(super) fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self {
            items: source.array()?,
            places: source.array()?,
            ends: RowEnds::decode(source)?,
            user_ends: RowEnds::decode(source)?,
        })
    }
}
