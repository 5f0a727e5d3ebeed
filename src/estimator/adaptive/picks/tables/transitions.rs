//! Which items follow which.
//!
//! An entry holds four sums over the places where j stands g steps after i: `next` for g = 1, `after` of 1/g up to ten
//! steps, `before` the same backwards, and `skip` for g = 2. Where visits hold several items, the fourth instead counts
//! the places of the same visit, either way. Each is damped by (cᵢ + 5)^−0.75 · (cⱼ + 5)^−0.25.

use super::accumulator::Accumulator;
use crate::estimator::adaptive::picks::corpus::Corpus;
use crate::numeric::select::largest;
use crate::numeric::simd::prefetch;
use crate::numeric::sparse::{Quad, SparseRows};

const SOURCE_DAMPING: f32 = 0.75;
const TARGET_DAMPING: f32 = 0.25;
const ROW_LENGTH: usize = 160;
const WINDOW: usize = 10;
/// How many places ahead to ask for.
const AHEAD: usize = 4;

pub fn table(corpus: &Corpus, has_baskets: bool) -> SparseRows {
    let sequences = &corpus.sequences;
    if sequences.values.len() == sequences.len() {
        return SparseRows::default();
    }
    let places = sequences.invert(corpus.item_count(), |_, at| at as u32);
    let mut starts = vec![false; sequences.values.len() + 1];
    (0..sequences.len()).for_each(|list| starts[sequences.span(list).end] = true);
    starts[0] = true;
    let damped = |power: f32| corpus.counts.iter().map(|&count| (count as f32 + 5.0).powf(-power)).collect::<Vec<_>>();
    let (by_row, by_column) = (damped(SOURCE_DAMPING), damped(TARGET_DAMPING));
    let scratch = || (Accumulator::new(corpus.item_count()), Vec::new());
    SparseRows::from_rows(corpus.item_count(), scratch, |(sums, met), item, entries| {
        let places = places.of(item as usize);
        for (done, at) in places.iter().map(|&at| at as usize).enumerate() {
            if let Some(&coming) = places.get(done + AHEAD) {
                let window =
                    (coming as usize).saturating_sub(WINDOW)..sequences.values.len().min(coming as usize + WINDOW);
                prefetch(&starts[window.clone()]);
                prefetch(&sequences.values[window.clone()]);
                prefetch(if has_baskets { &corpus.times[window] } else { &[] });
            }
            let same_visit = |other: usize| has_baskets && corpus.times[other] == corpus.times[at];
            for gap in (1..=WINDOW).take_while(|gap| !starts[at + gap]) {
                let fourth = f32::from(same_visit(at + gap) || !has_baskets && gap == 2);
                sums.add(sequences.values[at + gap], [f32::from(gap == 1), 1.0 / gap as f32, 0.0, fourth]);
            }
            for gap in (1..=WINDOW).take_while(|gap| !starts[at + 1 - gap]) {
                sums.add(sequences.values[at - gap], [0.0, 0.0, 1.0 / gap as f32, f32::from(same_visit(at - gap))]);
            }
        }
        sums.drain_into(item, met);
        let strength = |&(other, sums): &(u32, Quad)| (sums[1] + 0.5 * sums[2]) * by_column[other as usize];
        let entry = |at: u32| {
            let (other, sums) = met[at as usize];
            (other, sums.map(|sum| sum * by_row[item as usize] * by_column[other as usize]))
        };
        entries.extend(largest(&met.iter().map(strength).collect::<Vec<_>>(), ROW_LENGTH).into_iter().map(entry));
        entries.sort_unstable_by_key(|entry| entry.0);
    })
}
