//! Which items the same people take: their `cooccurrence`, and a regression that discounts what is told twice.
//!
//! The regression predicts each popular item from all the others. That is EASE (Steck 2019): with P the inverse of the
//! regularised Gram matrix, regression[i, j] = −Pᵢⱼ / Pⱼⱼ.
//! An entry holds the cooccurrence, the regression, the cooccurrence again for a view by liking, and its square.

use super::cooccurrence::Pairs;
use crate::estimator::adaptive::picks::corpus::Corpus;
use crate::numeric::select::largest;
use crate::numeric::sparse::SparseRows;
use crate::numeric::symmetric::invert;

/// The most taken items, among which the regression runs.
const REGRESSED_ITEMS: usize = 2000;
/// Entries of a regressed item's row that go by cooccurrence. The others go by the regression.
const COOCCURRING: usize = 48;
const ROW_LENGTH: usize = 128;
/// Added to the Gram matrix's diagonal: this much, and this share of itself.
const RIDGE: f32 = 15.0;
const RIDGE_SHARE: f32 = 0.3;
/// These get half as many again, of regressed items and of entries in a row. Beyond them, memory forbids it.
const LARGE_CATALOGUES: std::ops::Range<usize> = 15_000..200_000;

pub fn table(corpus: &Corpus) -> SparseRows {
    let halves = if LARGE_CATALOGUES.contains(&corpus.item_count()) { 3 } else { 2 };
    let (own_length, length) =
        if halves > 2 { (ROW_LENGTH, ROW_LENGTH * halves / 2) } else { (COOCCURRING, ROW_LENGTH) };
    let pairs = Pairs::new(corpus, REGRESSED_ITEMS * halves / 2);
    let (sums, size) = (pairs.sum_head(), pairs.head);
    let cooccurrence = pairs.strongest(&sums, length);
    let mut inverse = sums.gram;
    inverse.iter_mut().step_by(size + 1).for_each(|cell| *cell += RIDGE + RIDGE_SHARE * *cell);
    invert(&mut inverse, size);
    let factors: Vec<f32> = (0..size).map(|at| -inverse[at * size + at].recip()).collect();
    SparseRows::from_rows(corpus.item_count(), Vec::new, |weights: &mut Vec<f32>, item, entries| {
        let (row, rank) = (cooccurrence.row(item), pairs.ranks[item as usize] as usize);
        weights.clear();
        if rank < size {
            weights.extend(inverse[rank * size..][..size].iter().zip(&factors).map(|(p, f)| p * f));
            weights[rank] = 0.0;
        }
        let mut take = |other: u32| weights.get_mut(pairs.ranks[other as usize] as usize).map_or(0.0, std::mem::take);
        let entry = |other, together: f32, weight| (other, [together, weight, together, together * together]);
        let kept = if rank < size { own_length } else { length };
        entries.extend(row.entries().take(kept).map(|(other, values)| entry(other, values[0], take(other))));
        let sizes: Vec<f32> = weights.iter().map(|weight| weight.abs()).collect();
        let mut strongest = largest(&sizes, length - entries.len());
        strongest.retain(|&at| sizes[at as usize] > 1e-6);
        let other = |at: u32| pairs.by_rank[at as usize];
        entries.extend(strongest.into_iter().map(|at| entry(other(at), row.get(other(at))[0], weights[at as usize])));
        entries.sort_unstable_by_key(|entry| entry.0);
    })
}
