//! The rows of a product page: what is taken together with each item, and what after it.

use std::io;

use bytemuck::{Pod, Zeroable};

use super::counting::{Counter, Pairing};
use super::log::{Log, deepest_weight};
use crate::binary::{Decoder, Encoder};
use crate::csr::Csr;
use crate::dataset::{Dataset, reset};
use crate::ranking::EventKinds;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Entry {
    pub item: u32,
    /// How many users have the pair.
    pub support: u32,
    /// What the row is ordered by.
    pub score: f32,
}

/// The plain counts of one pair.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PairCounts {
    pub support: u32,
    /// The share of the first item's users that have the pair.
    pub probability: f64,
    /// `probability` over the share of all users that have the second item.
    pub lift: f64,
}

/// What is counted from the interactions of some weight and above.
struct Layer {
    /// How many users have any such interaction.
    all_users: u32,
    /// How many have one with each item.
    users: Vec<u32>,
    /// By `Pairing`. Each row ascends by item.
    rows: [Csr<Entry>; 2],
}

impl Layer {
    /// It leaves out the rows that a `deeper` layer has.
    fn new(log: &Log, deeper: Option<&Self>, allows_one_user: bool) -> Self {
        let users = (0..log.first_places.len() as u32).map(|item| log.users_of(item)).collect();
        let rows = [Pairing::Together, Pairing::Next].map(|pairing| {
            let is_wanted = |item| deeper.is_none_or(|deeper| deeper.row(item, pairing).is_empty());
            Counter::new(log, pairing).rows(allows_one_user, is_wanted)
        });
        Self { all_users: log.user_count(), users, rows }
    }

    fn row(&self, item: u32, pairing: Pairing) -> &[Entry] {
        self.rows[pairing as usize].row(item as usize)
    }

    fn without(&self, is_removed: &[bool]) -> Self {
        let filtered = |rows: &Csr<Entry>| {
            let mut kept = Csr::default();
            for (row, &is_row_removed) in rows.iter().zip(is_removed) {
                kept.push(row.iter().copied().filter(|entry| !is_row_removed && !is_removed[entry.item as usize]));
            }
            kept
        };
        Self { users: reset(&self.users, is_removed, 0), rows: self.rows.each_ref().map(filtered), ..*self }
    }

    fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.value(self.all_users)?;
        out.array(&self.users)?;
        self.rows.iter().try_for_each(|rows| rows.encode(out))
    }

    fn decode(source: &mut Decoder) -> io::Result<Self> {
        let all_users = source.value()?;
        let users = source.array()?;
        Ok(Self { all_users, users, rows: [Csr::decode(source)?, Csr::decode(source)?] })
    }
}

pub struct RelatedItems {
    /// Of the deepest kind of event that has enough data, such as purchases, where the data has lighter kinds too.
    deep: Option<Layer>,
    /// Of all interactions, for the items that have no deep row.
    all: Layer,
}

impl RelatedItems {
    pub fn new(data: &Dataset, kinds: &EventKinds) -> Self {
        let deep = deepest_weight(data, kinds).map(|weight| Layer::new(&Log::new(data, kinds, weight), None, false));
        let all = Layer::new(&Log::new(data, kinds, f32::MIN_POSITIVE), deep.as_ref(), true);
        Self { deep, all }
    }

    fn layer_of(&self, item: u32, pairing: Pairing) -> &Layer {
        match &self.deep {
            Some(deep) if !deep.row(item, pairing).is_empty() => deep,
            _ => &self.all,
        }
    }

    /// For every item, from 0 to 1: its score in the row of `item`, as a share of the highest.
    pub fn scores(&self, item: u32, pairing: Pairing) -> Vec<f32> {
        let row = self.layer_of(item, pairing).row(item, pairing);
        let peak = row.iter().map(|entry| entry.score).fold(0.0, f32::max);
        let mut scores = vec![0.0; self.all.users.len()];
        for entry in row {
            scores[entry.item as usize] = entry.score / peak;
        }
        scores
    }

    /// `None` unless `other` is in the row of `item`.
    pub fn counts(&self, item: u32, other: u32, pairing: Pairing) -> Option<PairCounts> {
        let layer = self.layer_of(item, pairing);
        let row = layer.row(item, pairing);
        let support = row[row.binary_search_by_key(&other, |entry| entry.item).ok()?].support;
        let probability = f64::from(support) / f64::from(layer.users[item as usize]);
        let lift = probability * f64::from(layer.all_users) / f64::from(layer.users[other as usize]);
        Some(PairCounts { support, probability, lift })
    }

    /// The removed items have no rows, and are in no row.
    pub fn without(&self, is_removed: &[bool]) -> Self {
        Self { deep: self.deep.as_ref().map(|deep| deep.without(is_removed)), all: self.all.without(is_removed) }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.optional(self.deep.as_ref(), Layer::encode)?;
        self.all.encode(out)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self { deep: source.optional(Layer::decode)?, all: Layer::decode(source)? })
    }
}
