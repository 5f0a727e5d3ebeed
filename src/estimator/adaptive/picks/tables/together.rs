//! Which items the same people take.
//!
//! With c an item's count of users and n a user's count of items,
//!
//!   cooccurrence[i, j] = (cᵢ + 1)^−0.6 · (cⱼ + 1)^−0.4 · Σ n^−0.8 over the users who took both,
//!
//! and `regression` predicts each popular item from all the others by ridge regression, which discounts what is told
//! twice. That is EASE (Steck 2019): with P the inverse of the regularised Gram matrix, regression[i, j] = −Pᵢⱼ / Pⱼⱼ.
//! An entry holds the cooccurrence, the regression, the cooccurrence again for a view by liking, and its square.

use std::sync::Mutex;

use super::Accumulator;
use crate::estimator::adaptive::picks::corpus::Corpus;
use crate::numeric::select::largest;
use crate::numeric::sparse::SparseRows;
use crate::numeric::symmetric::invert;

/// The most taken items, among which the regression runs.
const REGRESSED_ITEMS: usize = 2000;
/// Entries of a regressed item's row that go by cooccurrence. The others go by the regression.
const COOCCURRING: usize = 48;
const ROW_LENGTH: usize = 128;
const SOURCE_DAMPING: f32 = 0.6;
const TARGET_DAMPING: f32 = 0.4;
const USER_DAMPING: f32 = 0.8;
/// The power of n in the Gram matrix.
const GRAM_USER_DAMPING: f32 = 0.5;
/// Added to the Gram matrix's diagonal: this much, and this share of itself.
const RIDGE: f32 = 15.0;
const RIDGE_SHARE: f32 = 0.3;
/// These get half as many again, of regressed items and of entries in a row. Beyond them, memory forbids it.
const LARGE_CATALOGUES: std::ops::Range<usize> = 15_000..200_000;
const NOT_REGRESSED: u32 = u32::MAX;

struct Regression {
    items: Vec<u32>,
    /// Each item's position in `items`.
    positions: Vec<u32>,
    /// The Gram matrix, and then its inverse.
    matrix: Vec<f32>,
}

pub fn table(corpus: &Corpus) -> SparseRows {
    let halves = if LARGE_CATALOGUES.contains(&corpus.item_count()) { 3 } else { 2 };
    let (own_length, length) =
        if halves > 2 { (ROW_LENGTH, ROW_LENGTH * halves / 2) } else { (COOCCURRING, ROW_LENGTH) };
    let items = corpus.most_taken(REGRESSED_ITEMS * halves / 2);
    let mut positions = vec![NOT_REGRESSED; corpus.item_count()];
    (0..).zip(&items).for_each(|(at, &item)| positions[item as usize] = at);
    let mut regression = Regression { matrix: vec![0.0; items.len() * items.len()], items, positions };
    let cooccurrence = cooccurrence(corpus, length, &mut regression);
    regression.solve();
    let size = regression.items.len();
    let factors: Vec<f32> = (0..size).map(|at| -regression.matrix[at * size + at].recip()).collect();
    SparseRows::from_rows(corpus.item_count(), Vec::new, |weights: &mut Vec<f32>, item, entries| {
        let (row, position) = (cooccurrence.row(item), regression.positions[item as usize]);
        weights.clear();
        if position != NOT_REGRESSED {
            weights
                .extend(regression.matrix[position as usize * size..][..size].iter().zip(&factors).map(|(p, f)| p * f));
            weights[position as usize] = 0.0;
        }
        let mut take =
            |other: u32| weights.get_mut(regression.positions[other as usize] as usize).map_or(0.0, std::mem::take);
        let entry = |other, together: f32, weight| (other, [together, weight, together, together * together]);
        let kept = if position == NOT_REGRESSED { length } else { own_length };
        entries.extend(row.entries().take(kept).map(|(other, values)| entry(other, values[0], take(other))));
        let sizes: Vec<f32> = weights.iter().map(|weight| weight.abs()).collect();
        let mut strongest = largest(&sizes, length - entries.len());
        strongest.retain(|&at| sizes[at as usize] > 1e-6);
        let other = |at: u32| regression.items[at as usize];
        entries.extend(strongest.into_iter().map(|at| entry(other(at), row.get(other(at))[0], weights[at as usize])));
        entries.sort_unstable_by_key(|entry| entry.0);
    })
}

/// For each item, a factor as a source and one as a target. With a cooccurrence they multiply to the lift: how many
/// times likelier the source's users are to have the target than all users are.
pub fn lift_factors(corpus: &Corpus) -> Vec<[f32; 2]> {
    let weights: Vec<f32> = corpus.sets.iter().map(|set| (set.len() as f32).powf(-USER_DAMPING)).collect();
    let everybody = weights.iter().map(|&weight| f64::from(weight)).sum::<f64>() as f32;
    let factors = |(takers, &count): (&[u32], &u32)| {
        let (own, count) =
            (takers.iter().map(|&user| weights[user as usize]).sum::<f32>().max(1e-9), count as f32 + 1.0);
        [count.powf(SOURCE_DAMPING) * everybody / own, count.powf(TARGET_DAMPING) / own]
    };
    corpus.takers.iter().zip(&corpus.counts).map(factors).collect()
}

/// Each row's strongest entries, the strongest first. The same pass fills in the Gram matrix.
fn cooccurrence(corpus: &Corpus, length: usize, regression: &mut Regression) -> SparseRows {
    let damped = |power: f32| corpus.counts.iter().map(|&count| (count as f32 + 1.0).powf(-power)).collect::<Vec<_>>();
    let (by_row, by_column) = (damped(SOURCE_DAMPING), damped(TARGET_DAMPING));
    let weights: Vec<[f32; 2]> = corpus
        .sets
        .iter()
        .map(|set| [-USER_DAMPING, -GRAM_USER_DAMPING].map(|power| (set.len() as f32).powf(power)))
        .collect();
    let gram: Vec<Mutex<&mut [f32]>> =
        regression.matrix.chunks_mut(regression.items.len().max(1)).map(Mutex::new).collect();
    let scratch = || (Accumulator::new(corpus.item_count()), Vec::new());
    SparseRows::from_rows(corpus.item_count(), scratch, |(sums, met), item, entries| {
        let takers = corpus.takers.of(item as usize).iter().map(|&user| user as usize);
        sums.add_lists(takers.clone().map(|user| (corpus.sets.of(user), weights[user])));
        sums.drain_into(item, met);
        let position = regression.positions[item as usize] as usize;
        if let Some(Ok(mut row)) = gram.get(position).map(Mutex::lock) {
            for &(other, sums) in met.iter() {
                row.get_mut(regression.positions[other as usize] as usize).into_iter().for_each(|cell| *cell = sums[1]);
            }
            row[position] = takers.map(|user| weights[user][1]).sum();
        }
        let values: Vec<f32> = met.iter().map(|&(other, sums)| sums[0] * by_column[other as usize]).collect();
        let entry = |at: u32| (met[at as usize].0, [values[at as usize] * by_row[item as usize], 0.0, 0.0, 0.0]);
        entries.extend(largest(&values, length).into_iter().map(entry));
        entries.sort_unstable_by(|a, b| b.1[0].total_cmp(&a.1[0]).then(a.0.cmp(&b.0)));
    })
}

impl Regression {
    fn solve(&mut self) {
        let size = self.items.len();
        self.matrix.iter_mut().step_by(size + 1).for_each(|cell| *cell += RIDGE + RIDGE_SHARE * *cell);
        invert(&mut self.matrix, size);
    }
}
