//! Sums over the users who have both items of a pair. With c an item's count of users and n a user's count of items,
//!
//!   cooccurrence[i, j] = (cᵢ + 1)^−0.6 · (cⱼ + 1)^−0.4 · Σ n^−0.8        gram[i, j] = Σ n^−0.5
//!
//! Most pairs are of two items from the head of the catalogue. Those are summed once, into a triangle.

use rayon::prelude::*;

use super::accumulator::{AHEAD, AHEAD_ITEMS, Accumulator};
use super::corpus::Corpus;
use crate::csr::Csr;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::numeric::select::largest;
use crate::numeric::simd::prefetch;
use crate::numeric::sparse::SparseRows;

const NO_USERS: u32 = u32::MAX;

pub struct Pairs<'a> {
    corpus: &'a Corpus,
    /// The items that have users, the most popular first.
    pub by_rank: Vec<u32>,
    /// Each item's position in `by_rank`, or a greater number than any.
    pub ranks: Vec<u32>,
    /// How many of the most popular items are the head.
    pub head: usize,
    /// Each user's items as ranks, ascending.
    sets: Csr<u32>,
    /// Each user's term of the cooccurrence, and of the Gram matrix.
    weights: Vec<[f32; 2]>,
}

/// The sums of the head's pairs, by rank.
pub struct HeadSums {
    /// Row after row, and filled in up to the diagonal.
    pub gram: Vec<f32>,
    /// Undamped. Each row ends before the diagonal.
    cooccurrence: Vec<Vec<f32>>,
}

impl<'a> Pairs<'a> {
    pub fn new(corpus: &'a Corpus, head: usize) -> Self {
        let by_rank = corpus.most_popular(usize::MAX);
        let mut ranks = vec![NO_USERS; corpus.item_count()];
        (0..).zip(&by_rank).for_each(|(rank, &item)| ranks[item as usize] = rank);
        let weights = |set: &[u32]| {
            [-PARAMETERS.similarity.user_damping, -PARAMETERS.similarity.gram_user_damping]
                .map(|power| (set.len() as f32).powf(power))
        };
        let weights = corpus.sets.iter().map(weights).collect();
        let sets = corpus.sets.renumbered(&ranks);
        Self { corpus, head: head.min(by_rank.len()), by_rank, ranks, sets, weights }
    }

    pub fn sum_head(&self) -> HeadSums {
        let mut gram = vec![0.0; self.head * self.head];
        let row = |(rank, gram): (usize, &mut [f32])| {
            let mut sums = vec![[0.0; 2]; rank + 1];
            let item_users = self.corpus.item_users.row(self.by_rank[rank] as usize);
            for (at, &user) in item_users.iter().enumerate() {
                let coming = item_users.get(at + AHEAD).map_or(&[][..], |&user| self.sets.row(user as usize));
                prefetch(&coming[..coming.len().min(AHEAD_ITEMS)]);
                add_while_inside(&mut sums, self.sets.row(user as usize), self.weights[user as usize]);
            }
            gram.iter_mut().zip(&sums).for_each(|(cell, sums)| *cell = sums[1]);
            sums[..rank].iter().map(|sums| sums[0]).collect()
        };
        let cooccurrence = gram.par_chunks_mut(self.head.max(1)).enumerate().with_max_len(8).map(row).collect();
        HeadSums { gram, cooccurrence }
    }

    /// Each item's `length` strongest cooccurrences, the strongest first.
    pub fn strongest(&self, head: &HeadSums, length: usize) -> SparseRows {
        let damping = |item: u32, power: f32| (self.corpus.counts[item as usize] as f32 + 1.0).powf(-power);
        let by_column: Vec<f32> =
            self.by_rank.iter().map(|&item| damping(item, PARAMETERS.similarity.target_damping)).collect();
        let in_head: Vec<usize> =
            self.sets.iter().map(|set| set.partition_point(|&rank| (rank as usize) < self.head)).collect();
        let scratch = || (Accumulator::new(self.by_rank.len()), Vec::new());
        SparseRows::from_rows(self.corpus.item_count(), scratch, |(accumulator, sums), item, entries| {
            self.sum_row(item, head, &in_head, accumulator, sums);
            let values: Vec<f32> = sums.iter().map(|&(other, [sum])| sum * by_column[other as usize]).collect();
            let by_row = damping(item, PARAMETERS.similarity.seed_damping);
            let entry = |at: usize| (self.by_rank[sums[at].0 as usize], [values[at] * by_row, 0.0, 0.0, 0.0]);
            entries.extend(largest(&values, length).into_iter().map(|at| entry(at as usize)));
            entries.sort_unstable_by(|a, b| b.1[0].total_cmp(&a.1[0]).then(a.0.cmp(&b.0)));
        })
    }

    /// Sets `sums` to the item's undamped sums with every other item, by rank.
    /// `in_head` says how many of each user's items are in the head.
    fn sum_row(
        &self,
        item: u32,
        head: &HeadSums,
        in_head: &[usize],
        accumulator: &mut Accumulator<1>,
        sums: &mut Vec<(u32, [f32; 1])>,
    ) {
        let rank = self.ranks[item as usize] as usize;
        let unsummed = |user: usize| &self.sets.row(user)[if rank < self.head { in_head[user] } else { 0 }..];
        let users = self.corpus.item_users.row(item as usize).iter().map(|&user| user as usize);
        accumulator.add_lists(users.map(|user| (unsummed(user), [self.weights[user][0]])));
        accumulator.drain_into(rank as u32, sums);
        if let Some(row) = head.cooccurrence.get(rank) {
            let column = head.cooccurrence[rank + 1..].iter().map(|row| row[rank]);
            let whole = (0..).zip(row.iter().copied()).chain((rank as u32 + 1..).zip(column));
            sums.extend(whole.filter(|entry| entry.1 > 0.0).map(|(other, sum)| (other, [sum])));
        }
    }
}

/// Adds `weights` to the sums at `ranks`, which ascend, as far as there are sums.
fn add_while_inside(sums: &mut [[f32; 2]], ranks: &[u32], weights: [f32; 2]) {
    for &rank in ranks {
        let Some(sum) = sums.get_mut(rank as usize) else { break };
        *sum = [sum[0] + weights[0], sum[1] + weights[1]];
    }
}

/// For each item, a factor as a seed and one as a target. With a cooccurrence they multiply to the lift: how many
/// times likelier the seed's users are to have the target than all users are.
pub fn lift_factors(corpus: &Corpus) -> Vec<[f32; 2]> {
    let weights: Vec<f32> =
        corpus.sets.iter().map(|set| (set.len() as f32).powf(-PARAMETERS.similarity.user_damping)).collect();
    let everybody = weights.iter().map(|&weight| f64::from(weight)).sum::<f64>() as f32;
    let factors = |(item_users, &count): (&[u32], &u32)| {
        let own = item_users.iter().map(|&user| weights[user as usize]).sum::<f32>().max(1e-9);
        let count = count as f32 + 1.0;
        [
            count.powf(PARAMETERS.similarity.seed_damping) * everybody / own,
            count.powf(PARAMETERS.similarity.target_damping) / own,
        ]
    };
    corpus.item_users.iter().zip(&corpus.counts).map(factors).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimator::adaptive::picks::profile::Timeline;
    use crate::numeric::Random;
    use crate::ranking::{History, Person};
    use crate::testing::assert_close;

    #[test]
    fn the_sums_follow_their_formulas_wherever_the_head_ends() {
        let items = |user: u32| Random::keyed(&[user.into()]).sample(11, 2 + user as usize % 6);
        let timeline = |user| Timeline::new(&Person::default(), &History::in_order(items(user)), &Default::default());
        let corpus = Corpus::new(30, 12, false, &Default::default(), timeline);
        let sum = |pair: [u32; 2], power: f64| -> f64 {
            let sets = (0..30).map(items).filter(|set| pair.iter().all(|item| set.contains(item)));
            sets.map(|set| (set.len() as f64).powf(power)).sum()
        };
        let damped = |item: u32, power: f64| f64::from(corpus.counts[item as usize] + 1).powf(power);
        for head in [0, 4, 12] {
            let pairs = Pairs::new(&corpus, head);
            let sums = pairs.sum_head();
            let rows = pairs.strongest(&sums, 12);
            for (a, b) in (0..12).flat_map(|a| (0..12).map(move |b| (a, b))) {
                let expected = if a == b { 0.0 } else { damped(a, -0.6) * damped(b, -0.4) * sum([a, b], -0.8) };
                assert_close(rows.row(a).get(b)[0].into(), expected, 2e-3);
                let [row, column] = [a, b].map(|item| pairs.ranks[item as usize] as usize);
                if column <= row && row < pairs.head {
                    assert_close(sums.gram[row * pairs.head + column].into(), sum([a, b], -0.5), 1e-4);
                }
            }
        }
    }
}
