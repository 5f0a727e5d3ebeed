//! How items bear on one another, read straight from the tables.

use super::tables::{AFTER, BEFORE, COOCCURRENCE, SAME_BASKET};
use super::{ColdStart, Picks};
use crate::numeric::gather::dot_rows;
use crate::numeric::sparse::SparseRow;

/// One of a row's values for each of its items, as a share of the largest.
fn shares(row: SparseRow<'_>, lane: usize) -> impl Iterator<Item = (usize, f32)> {
    row.entries().map(move |(item, values)| (item as usize, values[lane] / row.peak()[lane]))
}

impl Picks {
    /// For every item, from 0 to 1: how far it has the same users as `item`, at about the same time.
    pub fn together_with(&self, item: u32) -> Vec<f32> {
        let tables = &self.learned.tables;
        let mut scores = vec![0.0; self.counts().len()];
        let near = tables.transitions.row(item);
        let in_time: &[(usize, f32)] = match tables.has_baskets {
            _ if near.columns.is_empty() => &[],
            true => &[(SAME_BASKET, 0.6)],
            false => &[(AFTER, 0.2), (BEFORE, 0.2)],
        };
        let rest = 1.0 - in_time.iter().map(|part| part.1).sum::<f32>();
        shares(tables.similarity.row(item), COOCCURRENCE).for_each(|(other, share)| scores[other] = rest * share);
        for &(lane, part) in in_time {
            shares(near, lane).for_each(|(other, share)| scores[other] += part * share);
        }
        scores
    }

    /// For every item, from 0 to 1: how often it comes soon after `item`.
    pub fn next_after(&self, item: u32) -> Vec<f32> {
        let mut scores = vec![0.0; self.counts().len()];
        shares(self.learned.tables.transitions.row(item), AFTER).for_each(|(other, share)| scores[other] = share);
        scores
    }

    /// For every item, from −1 to 1: its cosine with `item` in the embedding, nearer 0 if it has few users.
    pub fn alike(&self, item: u32) -> Vec<f32> {
        let embedding = &self.learned.tables.embedding;
        let own: Vec<f32> =
            embedding.directions.row(embedding.rows[item as usize] as usize).iter().map(|x| x.to_f32()).collect();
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
