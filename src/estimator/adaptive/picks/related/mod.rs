//! How items bear on one another. See docs/analytics.md.

mod counting;
mod log;
mod table;
#[cfg(test)]
mod tests;

pub use counting::Pairing;
pub use table::{PairCounts, RelatedItems};

use super::tables::{AFTER, COOCCURRENCE};
use super::{ColdStart, Picks};
use crate::numeric::gather::dot_rows;
use crate::numeric::sparse::SparseRow;

/// One of a row's values for each of its items, as a share of the largest.
fn shares(row: SparseRow<'_>, lane: usize) -> impl Iterator<Item = (usize, f32)> {
    row.entries().map(move |(item, values)| (item as usize, values[lane] / row.peak()[lane]))
}

impl Picks {
    pub fn related(&self) -> &RelatedItems {
        &self.learned.related
    }

    /// For every item, from −1 to 1: its cosine with `item` in the embedding, nearer 0 if it has few users.
    pub fn alike(&self, item: u32) -> Vec<f32> {
        let embedding = &self.learned.tables.embedding;
        let own: Vec<f32> = embedding.directions.row(embedding.row(item) as usize).iter().map(|x| x.to_f32()).collect();
        let cosines = dot_rows(&embedding.directions.values, &embedding.rows, &own).into_iter();
        cosines
            .zip(self.counts())
            .map(|(cosine, &count)| cosine.min(1.0) * count as f32 / (count as f32 + 5.0))
            .collect()
    }

    /// For every item: roughly how far having it, and having it lately, leads someone to `item`.
    pub fn leads_to(&self, item: u32, cold_start: ColdStart) -> Vec<[f32; 2]> {
        let tables = &self.learned.tables;
        let neighbours = cold_start.neighbours(item);
        let mut targets = vec![0.0; self.counts().len()];
        for &(known, weight) in neighbours {
            targets[known as usize] = weight;
        }
        if let Some(weight) = targets.get_mut(item as usize) {
            *weight = 1.0;
        }
        let sum = |row, lane| shares(row, lane).map(|(other, share)| share * targets[other]).sum::<f32>();
        let smooth = self.alike(neighbours.first().map_or(item, |nearest| nearest.0));
        let lead = |seed: u32| {
            let together = sum(tables.similarity.row(seed), COOCCURRENCE) + targets[seed as usize];
            [together + 0.05 * smooth[seed as usize], sum(tables.transitions.row(seed), AFTER)]
        };
        (0..targets.len() as u32).map(lead).collect()
    }
}
