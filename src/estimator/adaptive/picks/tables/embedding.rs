//! Items as points in a smooth space: the leading singular vectors of who took what.
//!
//! The matrix has n^−½ · (c + 1)^−½ where a user of n items took an item of c users. With V its right singular vectors
//! and σ their values, an item's direction is its row of V √σ at unit length.

use std::io;

use half::f16;
use nalgebra::DMatrix;

use crate::binary::{Decoder, Encoder};
use crate::estimator::adaptive::picks::corpus::Corpus;
use crate::estimator::adaptive::picks::lists::Lists;
use crate::numeric::Random;
use crate::numeric::dense::{self, Table};
use crate::numeric::gather::add_rows;

const DIMS: usize = 128;
/// A large catalogue has more niches.
const WIDE_DIMS: usize = 256;
/// Extra directions that make the last wanted ones converge.
const OVERSAMPLING: usize = 8;
const ROUNDS: usize = 3;
/// Rarer items have too few users to be placed, and bound the memory of a huge catalogue.
const MOST_ITEMS: usize = 65_536;
/// More entries than this change the leading vectors little.
const MOST_ENTRIES: usize = 8_000_000;

pub struct Embedding {
    /// Each item's row of `directions`. The last row is zeros, for items that have no place.
    pub rows: Vec<u32>,
    pub directions: Table<f16>,
    /// The length that each row had.
    pub lengths: Vec<f32>,
    /// σ, descending.
    pub singular: Vec<f32>,
}

impl Embedding {
    /// The dimensions that suit a corpus. Where order is known it says more than finer axes do.
    pub fn dims(corpus: &Corpus) -> usize {
        match corpus.counts.iter().filter(|&&count| count > 0).count().min(corpus.sets.len()) {
            0..32 => 8,
            fewest @ 32..256 => fewest / 32 * 8,
            256..512 => DIMS / 2,
            _ if corpus.is_ordered() => DIMS / 2,
            512..15_000 => DIMS,
            _ => WIDE_DIMS,
        }
    }

    pub fn new(corpus: &Corpus, dims: usize, seed: u64) -> Self {
        let items = corpus.most_taken(MOST_ITEMS);
        let mut rows = vec![items.len() as u32; corpus.item_count()];
        (0..).zip(&items).for_each(|(row, &item)| rows[item as usize] = row);
        let mut sets = Lists::default();
        for set in corpus.sets.iter().step_by(corpus.sets.values.len() / MOST_ENTRIES + 1) {
            sets.push(set.iter().map(|&item| rows[item as usize]).filter(|&row| (row as usize) < items.len()));
        }
        let (axes, singular) = leading_axes(&sets, items.len(), dims, seed);
        let mut directions = axes;
        directions.values.extend(vec![0.0; dims]);
        let scale = |row: &mut [f32]| {
            row.iter_mut().zip(&singular).for_each(|(cell, value)| *cell *= value.sqrt());
            let length = row.iter().map(|cell| cell * cell).sum::<f32>().sqrt();
            row.iter_mut().for_each(|cell| *cell /= length.max(1e-9));
            length
        };
        let lengths = directions.values.chunks_mut(dims).map(scale).collect();
        Self { rows, directions: directions.halved(), lengths, singular }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.rows)?;
        out.array(&self.singular)?;
        out.array(&self.directions.values)?;
        out.array(&self.lengths)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        let (rows, singular): (_, Vec<f32>) = (source.array()?, source.array()?);
        let directions = Table { width: singular.len(), values: source.array()? };
        Ok(Self { rows, directions, lengths: source.array()?, singular })
    }
}

/// V and σ, by subspace iteration from a random start (Halko, Martinsson and Tropp 2011).
fn leading_axes(sets: &Lists, items: usize, dims: usize, seed: u64) -> (Table, Vec<f32>) {
    let takers = sets.invert(items, |user, _| user as u32);
    let rarity: Vec<f32> = takers.iter().map(|users| (users.len() as f32 + 1.0).sqrt().recip()).collect();
    let width = dims + OVERSAMPLING;
    let gram_times = |basis: &Table| {
        let weighted = basis.scaled(&rarity).halved();
        let users = Table::from_rows(sets.len(), width, |user, sum| {
            add_rows(&weighted.values, sets.of(user), None, sum);
            let share = (sets.of(user).len().max(1) as f32).recip();
            sum.iter_mut().for_each(|cell| *cell *= share);
        });
        Table::from_rows(items, width, |item, sum| add_rows(&users.values, takers.of(item), None, sum)).scaled(&rarity)
    };
    let mut basis = Table::from_rows(items, width, |item, row| {
        let mut random = Random::keyed(&[seed, 6, item as u64]);
        row.fill_with(|| random.uniform() as f32 - 0.5);
    });
    for _ in 0..ROUNDS {
        basis = gram_times(&basis).orthonormal();
    }
    let squeezed = basis.cross(&gram_times(&basis).values, width);
    let (squares, rotation) = dense::eigen((&squeezed + squeezed.transpose()) / 2.0);
    let is_real = |axis: usize| squares[axis] > 1e-5 * squares[0].max(1e-9);
    let rotation = DMatrix::from_fn(width, dims, |row, axis| if is_real(axis) { rotation[(row, axis)] } else { 0.0 });
    (
        basis.times(&rotation),
        (0..dims).map(|axis| if is_real(axis) { squares[axis].sqrt() as f32 } else { 0.0 }).collect(),
    )
}
