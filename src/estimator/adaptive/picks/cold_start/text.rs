//! Which items read alike: the cosine of their terms, each weighted by its inverse document frequency.

use rayon::prelude::*;

use super::terms;
use crate::csr::Csr;
use crate::dataset::{Catalogue, Item};
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::estimator::adaptive::picks::tables::Accumulator;
use crate::numeric::select::largest;
use crate::numeric::sparse::SparseRows;

/// Finds, among the items that have users, those whose text is like a given one.
#[derive(Default)]
pub struct TextIndex {
    /// Ascending.
    terms: Vec<u64>,
    /// The square of each term's inverse document frequency.
    weights: Vec<f32>,
    /// Whether more than one item of the catalogue has the term. One that nothing shares is no part of an item's
    /// length.
    is_shared: Vec<bool>,
    /// Each term's items, the most popular first.
    postings: Csr<u32>,
    /// One over the length of each item's vector.
    scales: Vec<f32>,
}

impl TextIndex {
    /// `counts` says how many users each item has.
    pub fn new(catalogue: &Catalogue, counts: &[u32]) -> Self {
        let items = 0..catalogue.len() as u32;
        let by_item: Vec<Vec<u64>> = items.into_par_iter().map(|item| terms::terms(catalogue.item(item))).collect();
        let posting = |(item, terms): (usize, &Vec<u64>)| {
            terms.iter().map(|&term| (term, u32::MAX - counts[item], item as u32)).collect::<Vec<_>>()
        };
        let mut postings: Vec<(u64, u32, u32)> = by_item.iter().enumerate().flat_map(posting).collect();
        drop(by_item);
        postings.par_sort_unstable();
        let limit = (PARAMETERS.cold_start.text_budget / postings.len().max(1)).max(PARAMETERS.cold_start.min_postings);
        let mut index = Self::default();
        let mut squares = vec![0.0; counts.len()];
        for same in postings.chunk_by(|a, b| a.0 == b.0) {
            let weight = (((1.0 + counts.len() as f32) / (1.0 + same.len().max(2) as f32)).ln() + 1.0).powi(2);
            let items = same.iter().map(|posting| posting.2);
            if same.len() > 1 {
                items.clone().for_each(|item| squares[item as usize] += weight);
            }
            index.terms.push(same[0].0);
            index.weights.push(weight);
            index.is_shared.push(same.len() > 1);
            index.postings.push(items.filter(|&item| counts[item as usize] > 0).take(limit));
        }
        index.scales = squares.into_iter().map(|square: f32| square.max(1.0).sqrt().recip()).collect();
        index
    }

    pub fn scratch(&self) -> Accumulator<1> {
        Accumulator::new(self.scales.len())
    }

    /// Up to `count` other items and their cosines with `item`, in no set order. `index` is its own, in the catalogue
    /// or beyond it.
    pub fn nearest(&self, index: u32, item: &Item, count: usize, scratch: &mut Accumulator<1>) -> Vec<(u32, f32)> {
        let is_indexed = (index as usize) < self.scales.len();
        let known = terms::terms(item).into_iter().filter_map(|term| self.terms.binary_search(&term).ok());
        let known: Vec<usize> = known.filter(|&term| self.is_shared[term] || !is_indexed).collect();
        scratch.add_lists(known.iter().map(|&term| (self.postings.row(term), [self.weights[term]])));
        let mut met = Vec::new();
        scratch.drain_into(index, &mut met);
        let scale = known.iter().map(|&term| self.weights[term]).sum::<f32>().sqrt().recip();
        let cosines: Vec<f32> =
            met.iter().map(|&(other, [sum])| (sum * scale * self.scales[other as usize]).min(1.0)).collect();
        largest(&cosines, count).into_iter().map(|at| (met[at as usize].0, cosines[at as usize])).collect()
    }

    /// The nearest of each item that has users. An entry holds the cosine three times, and its fourth power.
    pub fn table(&self, catalogue: &Catalogue, counts: &[u32]) -> SparseRows {
        if !self.is_shared.contains(&true) {
            return SparseRows::default();
        }
        SparseRows::from_rows(
            counts.len(),
            || self.scratch(),
            |scratch, item, entries| {
                if counts[item as usize] > 0 {
                    let nearest = self
                        .nearest(item, catalogue.item(item), PARAMETERS.cold_start.text_row_length, scratch)
                        .into_iter();
                    entries.extend(nearest.map(|(other, cosine)| (other, [cosine, cosine, cosine, cosine.powi(4)])));
                }
            },
        )
    }
}
