//! Items as points in a smooth space: the leading singular vectors of the matrix of users and items.
//!
//! The matrix has n^−½ · (c + 1)^−½ where a user of n items has an item of c users. With V its right singular vectors
//! and σ their values, an item's direction is its row of V √σ at unit length.

use std::convert::Infallible;
use std::io;

use half::f16;

use super::corpus::Corpus;
use crate::binary::{Decoder, Encoder};
use crate::csr::Csr;
use crate::dataset::reset;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::numeric::dense::Table;
use crate::numeric::gather::add_rows;
use crate::numeric::subspace::SubspaceIteration;

#[derive(Clone)]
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
    /// The dimensions that suit a corpus. Where time order is known it says more than finer axes do.
    pub fn dims(corpus: &Corpus) -> usize {
        match corpus.counts.iter().filter(|&&count| count > 0).count().min(corpus.sets.len()) {
            0..32 => 8,
            fewest @ 32..256 => fewest / 32 * 8,
            256..512 => PARAMETERS.embedding.dims / 2,
            _ if corpus.is_ordered() => PARAMETERS.embedding.dims / 2,
            512..15_000 => PARAMETERS.embedding.dims,
            _ => PARAMETERS.embedding.wide_dims,
        }
    }

    pub fn new(corpus: &Corpus, dims: usize, seed: u64) -> Self {
        let items = corpus.most_popular(PARAMETERS.embedding.max_items);
        let mut rows = vec![items.len() as u32; corpus.item_count()];
        (0..).zip(&items).for_each(|(row, &item)| rows[item as usize] = row);
        let mut sets = Csr::default();
        for set in corpus.sets.iter().step_by(corpus.sets.values.len() / PARAMETERS.embedding.max_entries + 1) {
            sets.push(set.iter().map(|&item| rows[item as usize]).filter(|&row| (row as usize) < items.len()));
        }
        let (mut directions, singular) = leading_axes(&sets, items.len(), dims, seed);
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

    /// The row of zeros for an item that is newer than the model.
    pub fn row(&self, item: u32) -> u32 {
        self.rows.get(item as usize).copied().unwrap_or(self.lengths.len() as u32 - 1)
    }

    pub fn without(&self, is_removed: &[bool]) -> Self {
        Self { rows: reset(&self.rows, is_removed, self.row(u32::MAX)), ..self.clone() }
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

/// V and σ.
fn leading_axes(sets: &Csr<u32>, items: usize, dims: usize, seed: u64) -> (Table, Vec<f32>) {
    let item_users = sets.transposed(items);
    let rarity: Vec<f32> = item_users.iter().map(|users| (users.len() as f32 + 1.0).sqrt().recip()).collect();
    let mut gram_times = |basis: &Table| {
        let weighted = basis.scaled(&rarity).halved();
        let users = Table::halved_from_rows(sets.len(), basis.width, |user, sum| {
            add_rows(&weighted.values, sets.row(user), None, sum);
            let share = (sets.row(user).len().max(1) as f32).recip();
            sum.iter_mut().for_each(|cell| *cell *= share);
        });
        let sums =
            Table::from_rows(items, basis.width, |item, sum| add_rows(&users.values, item_users.row(item), None, sum));
        Ok::<_, Infallible>(sums.scaled(&rarity))
    };
    let Ok(found) = SubspaceIteration { size: items, dims, rounds: PARAMETERS.embedding.rounds, key: [seed, 6] }
        .run(&mut gram_times);
    (found.vectors, found.values.iter().map(|square| square.sqrt() as f32).collect())
}
