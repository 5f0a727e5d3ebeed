//! Item similarity: which items have the same users, by cooccurrence and by EASE.
//!
//! EASE (Steck 2019) is a ridge regression of each popular item on all the others, so it discounts a tie that other
//! items already explain. With P the inverse of the regularised Gram matrix, ease[i, j] = −Pᵢⱼ / Pⱼⱼ.
//!
//! An entry holds the cooccurrence, the EASE weight, the cooccurrence again for the signal `liked`, and its square.

use super::cooccurrence::Pairs;
use super::corpus::Corpus;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::numeric::select::largest;
use crate::numeric::sparse::SparseRows;
use crate::numeric::symmetric::invert;

/// EASE among the most popular items, by their ranks.
struct Ease {
    /// P, row after row.
    inverse: Vec<f32>,
    /// −1 / Pⱼⱼ.
    factors: Vec<f32>,
}

impl Ease {
    /// `gram` has `size` rows, which are filled in up to the diagonal.
    fn solve(mut gram: Vec<f32>, size: usize) -> Self {
        for cell in gram.iter_mut().step_by(size + 1) {
            *cell += PARAMETERS.similarity.ridge + PARAMETERS.similarity.ridge_share * *cell;
        }
        invert(&mut gram, size);
        Self { factors: (0..size).map(|at| -gram[at * size + at].recip()).collect(), inverse: gram }
    }

    /// Sets `weights` to those of the item with this rank on all the others. An item outside EASE has none.
    fn row(&self, rank: usize, weights: &mut Vec<f32>) {
        let size = self.factors.len();
        weights.clear();
        if rank < size {
            weights.extend(self.inverse[rank * size..][..size].iter().zip(&self.factors).map(|(p, f)| p * f));
            weights[rank] = 0.0;
        }
    }
}

pub fn table(corpus: &Corpus) -> SparseRows {
    let sizes = PARAMETERS.similarity;
    let mut ease_items = sizes.ease_items;
    let mut length = sizes.row_length;
    let mut cooccurring = sizes.cooccurring_entries;
    if sizes.large_catalogues.contains(&corpus.item_count()) {
        cooccurring = length;
        length += length / 2;
        ease_items += ease_items / 2;
    }
    let pairs = Pairs::new(corpus, ease_items);
    let sums = pairs.sum_head();
    let cooccurrence = pairs.strongest(&sums, length);
    let ease = Ease::solve(sums.gram, pairs.head);

    SparseRows::from_rows(corpus.item_count(), Vec::new, |weights: &mut Vec<f32>, item, entries| {
        let row = cooccurrence.row(item);
        ease.row(pairs.ranks[item as usize] as usize, weights);
        let entry = |other, together: f32, weight| (other, [together, weight, together, together * together]);
        for (other, values) in row.entries().take(if weights.is_empty() { length } else { cooccurring }) {
            // Taking the weight out keeps the item from being chosen a second time below.
            let weight = weights.get_mut(pairs.ranks[other as usize] as usize).map_or(0.0, std::mem::take);
            entries.push(entry(other, values[0], weight));
        }
        let magnitudes: Vec<f32> = weights.iter().map(|weight| weight.abs()).collect();
        for rank in largest(&magnitudes, length - entries.len()) {
            if magnitudes[rank as usize] > 1e-6 {
                let other = pairs.by_rank[rank as usize];
                entries.push(entry(other, row.get(other)[0], weights[rank as usize]));
            }
        }
        entries.sort_unstable_by_key(|entry| entry.0);
    })
}
