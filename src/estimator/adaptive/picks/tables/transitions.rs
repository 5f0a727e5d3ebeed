//! Which items follow which.
//!
//! An entry holds four sums over the places where j stands g steps after i: `next` for g = 1, `after` of 1/g up to ten
//! steps, `before` the same backwards, and a `FourthSignal`. Where kinds differ in weight, a place counts by the root
//! of that of j. Each sum is damped by (cᵢ + 5)^−0.75 · (cⱼ + 5)^−0.25.

use serde::{Deserialize, Serialize};

use super::accumulator::Accumulator;
use super::corpus::Corpus;
use super::{AFTER, BEFORE};
use crate::csr::Csr;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::numeric::select::largest;
use crate::numeric::simd::prefetch;
use crate::numeric::sparse::{Quad, SparseRows};

/// How many places ahead to prefetch.
const AHEAD: usize = 4;

/// What an entry's last sum counts, which is whatever says most of the data.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum FourthSignal {
    /// The places of the same basket, either way.
    SameBasket,
    /// As `after`, for the places in a later session.
    LaterSession,
    /// The places with g = 2.
    Skip,
}

impl FourthSignal {
    pub fn of(corpus: &Corpus) -> Self {
        let mut same_basket = 0;
        let mut later_session = 0;
        for user in 0..corpus.sequences.len() {
            for at in corpus.sequences.span(user).skip(1) {
                same_basket += usize::from(corpus.share_a_basket(at - 1, at));
                later_session += usize::from(corpus.starts_a_session(at));
            }
        }
        if 4 * same_basket > corpus.times.len() {
            Self::SameBasket
        } else if 20 * later_session > corpus.times.len() {
            Self::LaterSession
        } else {
            Self::Skip
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::SameBasket => "same_basket",
            Self::LaterSession => "later_session",
            Self::Skip => "skip",
        }
    }
}

/// Where each item stands among all the users' steps.
struct Places<'a> {
    corpus: &'a Corpus,
    fourth: FourthSignal,
    by_item: Csr<u32>,
    /// For each step, and for the end of the last, whether a user's steps start there.
    starts: Vec<bool>,
}

impl<'a> Places<'a> {
    fn new(corpus: &'a Corpus, fourth: FourthSignal) -> Self {
        let sequences = &corpus.sequences;
        let mut starts = vec![false; sequences.values.len() + 1];
        starts[0] = true;
        for user in 0..sequences.len() {
            starts[sequences.span(user).end] = true;
        }
        let by_item = Csr::from_entries(corpus.item_count(), sequences.values.iter().copied().zip(0..));
        Self { corpus, fourth, by_item, starts }
    }

    /// Adds the item's undamped sums with every other item.
    fn sum_row(&self, item: u32, sums: &mut Accumulator<4>) {
        let Self { corpus, fourth, ref starts, .. } = *self;
        let steps = &corpus.sequences.values;
        let window = PARAMETERS.transitions.window;
        let places = self.by_item.row(item as usize);
        for (done, at) in places.iter().map(|&at| at as usize).enumerate() {
            if let Some(&coming) = places.get(done + AHEAD) {
                let around = (coming as usize).saturating_sub(window)..steps.len().min(coming as usize + window);
                prefetch(&starts[around.clone()]);
                prefetch(&steps[around.clone()]);
                prefetch(if fourth == FourthSignal::Skip { &[] } else { &corpus.times[around] });
            }
            let same_basket = |other: usize| fourth == FourthSignal::SameBasket && corpus.share_a_basket(other, at);
            let mut add = |other: usize, values: Quad| {
                let strength = corpus.strengths.get(other).copied().unwrap_or(1.0);
                sums.add(steps[other], values.map(|value| strength * value));
            };
            let mut is_later_session = false;
            for gap in (1..=window).take_while(|gap| !starts[at + gap]) {
                let after = 1.0 / gap as f32;
                let last = match fourth {
                    FourthSignal::SameBasket => f32::from(same_basket(at + gap)),
                    FourthSignal::LaterSession => {
                        is_later_session |= corpus.starts_a_session(at + gap);
                        after * f32::from(is_later_session)
                    }
                    FourthSignal::Skip => f32::from(gap == 2),
                };
                add(at + gap, [f32::from(gap == 1), after, 0.0, last]);
            }
            for gap in (1..=window).take_while(|gap| !starts[at + 1 - gap]) {
                add(at - gap, [0.0, 0.0, 1.0 / gap as f32, f32::from(same_basket(at - gap))]);
            }
        }
    }
}

/// Each item's factor as the earlier of a pair, and as the later.
pub fn dampings(corpus: &Corpus) -> [Vec<f32>; 2] {
    let powers = [PARAMETERS.transitions.seed_damping, PARAMETERS.transitions.target_damping];
    powers.map(|power| corpus.counts.iter().map(|&count| (count as f32 + 5.0).powf(-power)).collect())
}

pub fn table(corpus: &Corpus, fourth: FourthSignal) -> SparseRows {
    if corpus.sequences.values.len() == corpus.sequences.len() {
        return SparseRows::default();
    }
    let places = Places::new(corpus, fourth);
    let [by_row, by_column] = dampings(corpus);
    let scratch = || (Accumulator::new(corpus.item_count()), Vec::new());
    SparseRows::from_rows(corpus.item_count(), scratch, |(accumulator, row), item, entries| {
        places.sum_row(item, accumulator);
        accumulator.drain_into(item, row);
        let strength = |&(other, sums): &(u32, Quad)| (sums[AFTER] + 0.5 * sums[BEFORE]) * by_column[other as usize];
        for at in largest(&row.iter().map(strength).collect::<Vec<_>>(), PARAMETERS.transitions.row_length) {
            let (other, sums) = row[at as usize];
            entries.push((other, sums.map(|sum| sum * by_row[item as usize] * by_column[other as usize])));
        }
        entries.sort_unstable_by_key(|entry| entry.0);
    })
}
