//! Sums across stored users that depend on items alone, so that no request has to visit a user.

mod accumulator;
mod embedding;
mod popularity;
mod together;
mod transitions;

use std::io;

pub use accumulator::Accumulator;
pub use embedding::Embedding;
pub use popularity::Popularity;

use super::corpus::Corpus;
use crate::binary::{Decoder, Encoder};
use crate::numeric::sparse::SparseRows;

/// A position in an entry of `Tables::together`.
pub const COOCCURRENCE: usize = 0;
/// Positions in an entry of `Tables::transitions`.
pub const AFTER: usize = 1;
pub const BEFORE: usize = 2;

pub struct Tables {
    pub popularity: Popularity,
    pub together: SparseRows,
    pub embedding: Embedding,
    /// Empty if the data has no order.
    pub transitions: SparseRows,
}

impl Tables {
    /// Tables that one blend reads must have the same `dims`, as those decide its features.
    pub fn new(corpus: &Corpus, dims: usize, seed: u64) -> Self {
        let (together, embedding) = (together::table(corpus), Embedding::new(corpus, dims, seed));
        Self { popularity: Popularity::new(corpus), together, embedding, transitions: transitions::table(corpus) }
    }

    pub fn item_count(&self) -> usize {
        self.popularity.counts.len()
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        self.popularity.encode(out)?;
        self.together.encode(out)?;
        self.embedding.encode(out)?;
        self.transitions.encode(out)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self {
            popularity: Popularity::decode(source)?,
            together: SparseRows::decode(source)?,
            embedding: Embedding::decode(source)?,
            transitions: SparseRows::decode(source)?,
        })
    }
}
