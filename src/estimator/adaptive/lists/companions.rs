//! Pairs of items that are taken together more often than the exposure axes explain, such as a film and its sequel.

use std::io;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::sets::ItemSets;
use crate::binary::{Decoder, Encoder};
use crate::estimator::adaptive::exposure::Exposure;
use crate::estimator::adaptive::incidence::Incidence;
use crate::numeric::Random;
use crate::numeric::dense::{Strided, Table, multiply};
use crate::numeric::select::largest;
use crate::progress::{Cancelled, Progress};

const PER_ITEM: usize = 16;
/// Only the most ranked items have companions: for the others the counts are noise.
const MOST_ITEMS: usize = 6000;
const LEAST_RATERS: u32 = 5;
/// Rankings longer than this are sampled: they cost the square of their length, and count for the least.
const LONG_RANKING: usize = 128;
const ITEMS_PER_TASK: usize = 64;

pub struct Companions {
    /// `PER_ITEM` for each item. A spare place has no strength.
    pairs: Vec<Companion>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Companion {
    pub item: u32,
    /// The unexplained co-occurrence, weighted as the exposure matrix is and then put back in units of a share.
    pub strength: f32,
}

impl Companions {
    pub fn fit(incidence: &Incidence, exposure: &Exposure, progress: &dyn Progress) -> Result<Self, Cancelled> {
        let counts: Vec<f32> = incidence.item_counts.iter().map(|&count| count as f32).collect();
        let mut common = largest(&counts, MOST_ITEMS);
        common.retain(|&item| incidence.item_counts[item as usize] >= LEAST_RATERS);
        common.sort_unstable();
        // The product of two of these rows is the co-occurrence that the axes explain.
        let loadings = Table::from_rows(common.len(), exposure.dims(), |at, row| {
            let (item, axes) = (common[at] as usize, exposure.axes.row(common[at] as usize));
            (0..row.len())
                .for_each(|axis| row[axis] = axes[axis] * exposure.singular[axis] / exposure.rarity[item].powi(2));
        });
        let rarity: Vec<f32> = common.iter().map(|&item| exposure.rarity[item as usize]).collect();
        let sets = ItemSets::new(&incidence.rows, counts.len());
        let done = std::sync::atomic::AtomicU64::new(0);
        let task = |(task, items): (usize, &[u32])| {
            let before = done.fetch_add(items.len() as u64, std::sync::atomic::Ordering::Relaxed);
            progress.report("pairing items", before, common.len() as u64)?;
            let (first, width) = (task * ITEMS_PER_TASK, loadings.width);
            let mut explained = vec![0.0; items.len() * common.len()];
            let own = Strided { values: &loadings.values[first * width..], steps: [width, 1] };
            let all = Strided { values: &loadings.values, steps: [1, width] };
            multiply(own, all, [items.len(), width, common.len()], &mut explained);
            let strongest = |(at, excess): (usize, &mut [f32])| {
                let together = co_occurrence(incidence, &sets, common[at] as usize);
                for (other, excess) in excess.iter_mut().enumerate() {
                    *excess = (together[common[other] as usize] - *excess) * rarity[other];
                }
                excess[at] = 0.0;
                let chosen = largest(excess, PER_ITEM)
                    .into_iter()
                    .map(|other| other as usize)
                    .filter(|&other| excess[other] > 0.0);
                chosen
                    .map(|other| Companion {
                        item: common[other],
                        strength: excess[other] / rarity[other] * rarity[at].powi(2),
                    })
                    .collect()
            };
            Ok((first..).zip(explained.chunks_mut(common.len())).map(strongest).collect())
        };
        let found: Vec<Vec<Vec<Companion>>> = common
            .par_chunks(ITEMS_PER_TASK)
            .with_max_len(1)
            .enumerate()
            .map(task)
            .collect::<Result<_, Cancelled>>()?;

        let mut pairs = vec![Companion::zeroed(); counts.len() * PER_ITEM];
        for (&item, own) in common.iter().zip(found.iter().flatten()) {
            pairs[item as usize * PER_ITEM..][..own.len()].copy_from_slice(own);
        }
        Ok(Self { pairs })
    }

    pub fn of(&self, item: u32) -> &[Companion] {
        &self.pairs[item as usize * PER_ITEM..][..PER_ITEM]
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.pairs)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self { pairs: source.array()? })
    }
}

/// For every item, the users who ranked it as well as `item`, each counting one over the size of their ranking.
fn co_occurrence(incidence: &Incidence, sets: &ItemSets, item: usize) -> Vec<f32> {
    let mut together = vec![0.0; incidence.item_counts.len()];
    let (mut random, mut chosen, mut weights) = (Random::keyed(&[item as u64]), Vec::new(), Vec::new());
    // Systematic sampling: each ranking adds its chance to a running total, and is taken when that passes a whole number.
    let mut total = random.uniform() as f32;
    for block in &incidence.blocks {
        for &rater in block.within(item..item + 1).flat_map(|(_, raters, _)| raters) {
            let member = block.members.start as u32 + rater;
            let length = sets.length(member);
            total += (LONG_RANKING as f32 / length as f32).min(1.0);
            if total >= 1.0 {
                total -= 1.0;
                chosen.push(member);
                weights.push((length.min(LONG_RANKING) as f32).recip());
            }
        }
    }
    sets.add((&chosen, &weights), |member| incidence.rows[member as usize], &mut together);
    together
}
