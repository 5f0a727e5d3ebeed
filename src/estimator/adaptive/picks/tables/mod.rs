//! Sums across stored users that depend on items alone, so that no request has to visit a user.

mod accumulator;
mod cooccurrence;
mod corpus;
mod embedding;
mod kinds;
mod popularity;
mod similarity;
mod transition_embedding;
mod transitions;

use std::io;

pub use accumulator::Accumulator;
pub use corpus::Corpus;
pub use embedding::Embedding;
pub use kinds::{CommonKinds, KindCounts};
pub use popularity::Popularity;
pub use transitions::FourthSignal;

use self::transition_embedding::TransitionEmbedding;
use crate::binary::{Decoder, Encoder};
use crate::dataset::reset;
use crate::numeric::sparse::SparseRows;

/// Positions in an entry of `Tables::similarity`.
pub const COOCCURRENCE: usize = 0;
pub const EASE: usize = 1;
/// Positions in an entry of `Tables::transitions`.
pub const AFTER: usize = 1;
pub const BEFORE: usize = 2;

/// The properties of the tables that decide which features a ranker gets.
#[derive(Clone, Copy)]
pub struct Shape {
    dims: usize,
    fourth: FourthSignal,
    pub has_sequence_model: bool,
    has_transition_embedding: bool,
}

impl Shape {
    /// The same for a corpus that has no time order.
    pub fn unordered(self) -> Self {
        Self { has_transition_embedding: false, ..self }
    }

    pub fn of(corpus: &Corpus) -> Self {
        let has_sequence_model = corpus.suits_sequence_model();
        Self {
            dims: Embedding::dims(corpus),
            fourth: FourthSignal::of(corpus),
            has_sequence_model,
            has_transition_embedding: corpus.is_ordered() && !has_sequence_model,
        }
    }
}

pub struct Tables {
    pub popularity: Popularity,
    pub kinds: KindCounts,
    pub similarity: SparseRows,
    lift_factors: Vec<[f32; 2]>,
    pub embedding: Embedding,
    /// Empty if the data has no time order.
    pub transitions: SparseRows,
    pub transition_embedding: Option<TransitionEmbedding>,
    pub fourth: FourthSignal,
}

impl Tables {
    /// Tables that one ranker reads must have the same shape, as that decides its features.
    pub fn new(corpus: &Corpus, common: &CommonKinds, shape: Shape, seed: u64) -> Self {
        let Shape { dims, fourth, has_transition_embedding, .. } = shape;
        let similarity = similarity::table(corpus);
        let embedding = Embedding::new(corpus, dims, seed);
        let transitions = transitions::table(corpus, fourth);
        let transition_embedding =
            has_transition_embedding.then(|| TransitionEmbedding::new(corpus, &transitions, dims, seed));
        Self {
            popularity: Popularity::new(corpus),
            kinds: KindCounts::new(corpus, common),
            similarity,
            lift_factors: cooccurrence::lift_factors(corpus),
            embedding,
            transitions,
            transition_embedding,
            fourth,
        }
    }

    /// How many times likelier the users of `seed` are to have `target` than all users are. 0 for a weak pair.
    pub fn lift(&self, seed: u32, target: u32) -> f32 {
        let factor = |item: u32, side: usize| self.lift_factors.get(item as usize).map_or(0.0, |factors| factors[side]);
        self.similarity.row(seed).get(target)[COOCCURRENCE] * factor(seed, 0) * factor(target, 1)
    }

    /// The EASE weight between two items, as a share of the strongest in the row of either. `None` unless both are
    /// among the items of EASE.
    pub fn ease_share(&self, a: u32, b: u32) -> Option<f32> {
        let share = |from: u32, to: u32| {
            let row = self.similarity.row(from);
            let peak = row.peak()[EASE];
            (peak > 1e-6).then(|| row.get(to)[EASE] / peak)
        };
        Some(share(a, b)?.max(share(b, a)?))
    }

    pub fn item_count(&self) -> usize {
        self.popularity.counts.len()
    }

    /// The removed items have no rows, and are in no row.
    pub fn without(&self, is_removed: &[bool]) -> Self {
        let filtered = |table: &SparseRows| {
            let row = |_: &mut (), item: u32, entries: &mut Vec<_>| {
                if !is_removed[item as usize] {
                    entries.extend(table.row(item).entries().filter(|entry| !is_removed[entry.0 as usize]));
                }
            };
            SparseRows::from_rows(if table.is_empty() { 0 } else { self.item_count() }, || (), row)
        };
        let popularity = self.popularity.without(is_removed);
        Self {
            kinds: self.kinds.without(is_removed, &popularity.counts),
            popularity,
            similarity: filtered(&self.similarity),
            lift_factors: reset(&self.lift_factors, is_removed, [0.0; 2]),
            embedding: self.embedding.without(is_removed),
            transitions: filtered(&self.transitions),
            transition_embedding: self.transition_embedding.as_ref().map(|own| own.without(is_removed)),
            fourth: self.fourth,
        }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        self.popularity.encode(out)?;
        self.kinds.encode(out)?;
        self.similarity.encode(out)?;
        out.array(&self.lift_factors)?;
        out.json(&self.fourth)?;
        self.embedding.encode(out)?;
        self.transitions.encode(out)?;
        out.optional(self.transition_embedding.as_ref(), TransitionEmbedding::encode)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        let popularity = Popularity::decode(source)?;
        Ok(Self {
            kinds: KindCounts::decode(source, &popularity.counts)?,
            popularity,
            similarity: SparseRows::decode(source)?,
            lift_factors: source.array()?,
            fourth: source.json()?,
            embedding: Embedding::decode(source)?,
            transitions: SparseRows::decode(source)?,
            transition_embedding: source.optional(TransitionEmbedding::decode)?,
        })
    }
}
