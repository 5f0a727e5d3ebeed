//! The retrieval channels. Each reads one item table through some of a person's seeds, and gives four signals.

use super::slots::Slots;
use crate::estimator::adaptive::picks::parameters::{PARAMETERS, SimilarityWeights, TransitionWeights};
use crate::estimator::adaptive::picks::pipeline::Pipeline;
use crate::estimator::adaptive::picks::profile::{Seed, UserProfile};
use crate::estimator::adaptive::picks::tables::Tables;
use crate::numeric::sparse::{Quad, SparseRow};

/// How many rows ahead to prefetch.
const AHEAD: usize = 3;

pub struct Channel<'a> {
    pub name: &'static str,
    /// The name of each signal, and what it adds to the retrieval score at its peak.
    pub signals: [(&'static str, f32); 4],
    /// Each seed's row, and its weight in each signal.
    pub rows: Vec<(SparseRow<'a>, Quad)>,
}

impl<'a> Channel<'a> {
    fn similarity(name: &'static str, tables: &'a Tables, seeds: &[Seed], weights: SimilarityWeights) -> Self {
        let SimilarityWeights { cooccurrence, ease, liked, squared } = weights;
        let row = |&Seed { item, weight, sentiment }: &Seed| {
            (tables.similarity.row(item), [weight, weight, weight * sentiment, weight])
        };
        let signals = [("cooccurrence", cooccurrence), ("ease", ease), ("liked", liked), ("squared", squared)];
        Self { name, signals, rows: seeds.iter().map(row).collect() }
    }

    fn transitions(name: &'static str, tables: &'a Tables, seeds: &[Seed], weights: TransitionWeights) -> Self {
        let TransitionWeights { next, after, before } = weights;
        let signals = [("next", next), ("after", after), ("before", before), (tables.fourth.name(), 0.0)];
        let rows = seeds.iter().map(|seed| (tables.transitions.row(seed.item), [seed.weight; 4]));
        Self { name, signals, rows: rows.collect() }
    }

    /// `recent` are the last few seeds, the latest first.
    fn text(pipeline: Pipeline<'a>, seeds: &[Seed], recent: &[Seed]) -> Self {
        let mut rows = Vec::new();
        for seed in seeds.iter().step_by(seeds.len() / PARAMETERS.retrieval.text_seeds + 1) {
            rows.push((pipeline.similar_text.row(seed.item), [seed.weight, 0.0, 0.0, seed.weight]));
        }
        for (at, seed) in recent.iter().enumerate() {
            rows.push((pipeline.similar_text.row(seed.item), [0.0, f32::from(at == 0), seed.weight, 0.0]));
        }
        let weight = PARAMETERS.retrieval.text_weight;
        Self { name: "text", signals: [("all", weight), ("last", weight), ("few", weight), ("closest", 0.0)], rows }
    }

    /// Item similarity through the best candidates, which are the `seeds`. It adds nothing to the retrieval score.
    pub fn second_hop(tables: &'a Tables, seeds: &[Seed]) -> Self {
        let row =
            |&Seed { item, weight, .. }: &Seed| (tables.similarity.row(item), [weight, weight, weight.powi(3), weight]);
        let signals = ["cooccurrence", "ease", "of_the_best", "squared"].map(|name| (name, 0.0));
        Self { name: "second_hop", signals, rows: seeds.iter().map(row).collect() }
    }

    /// The four signals of every slot.
    pub fn sum(&self, slots: &Slots) -> Vec<Quad> {
        let mut sums = slots.zeroed_sums();
        let mut moved = Vec::new();
        for (at, &(row, weights)) in self.rows.iter().enumerate() {
            let coming = self.rows.get(at + AHEAD).map_or(row, |coming| coming.0);
            if slots.is_direct() {
                row.scatter(row.columns, weights, &mut sums, coming);
            } else {
                moved.clear();
                moved.extend(row.columns.iter().map(|&item| slots.of(item).unwrap_or(slots.len() as u32)));
                row.scatter(&moved, weights, &mut sums, coming);
            }
        }
        // The slot past the last takes the items that have none.
        sums[slots.len()] = [0.0; 4];
        sums
    }
}

/// The first is always item similarity through all the seeds.
pub fn channels<'a>(pipeline: Pipeline<'a>, profile: &UserProfile, ordered: bool) -> Vec<Channel<'a>> {
    let tables = pipeline.tables;
    let weights = PARAMETERS.retrieval;
    let mut channels = vec![Channel::similarity("similar_to_all", tables, &profile.seeds, weights.similar_to_all)];
    let mut few = Vec::new();
    if ordered {
        let last = profile.decayed(PARAMETERS.profile.last_span);
        few = profile.decayed(PARAMETERS.profile.few_span);
        let many = profile.decayed(PARAMETERS.profile.many_span);
        channels.push(Channel::transitions("after_last", tables, &last, weights.after_last));
        channels.push(Channel::transitions("after_few", tables, &few, weights.after_few));
        channels.push(Channel::transitions("after_many", tables, &many, weights.after_many));
        channels.push(Channel::similarity("similar_to_few", tables, &few, weights.similar_to_few));
    }
    if !pipeline.similar_text.is_empty() {
        channels.push(Channel::text(pipeline, &profile.seeds, &few));
    }
    channels
}
