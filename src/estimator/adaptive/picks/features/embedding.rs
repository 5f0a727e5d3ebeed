//! The features that are dot products in the item embedding.

use super::Features;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::estimator::adaptive::picks::pipeline::Mode;
use crate::estimator::adaptive::picks::profile::{Seed, UserProfile};
use crate::estimator::adaptive::picks::tables::{Embedding, Tables};
use crate::numeric::gather::{add_rows, dot_rows};

/// An embedding wider than this is also read through its leading half and quarter, so the ranker can shape the filter.
const NARROW_DIMS: usize = 64;
const BANDS: [&str; 3] = ["all_axes", "half_axes", "quarter_axes"];

/// Some seeds, and their rows of the embedding.
struct Embedded<'a> {
    embedding: &'a Embedding,
    seeds: &'a [Seed],
    rows: Vec<u32>,
}

impl<'a> Embedded<'a> {
    fn new(embedding: &'a Embedding, seeds: &'a [Seed]) -> Self {
        Self { embedding, seeds, rows: seeds.iter().map(|seed| embedding.row(seed.item)).collect() }
    }

    /// Σ weight · direction. `weight` gets each seed and its row.
    fn sum(&self, weight: impl Fn(&Seed, u32) -> f32) -> Vec<f32> {
        let weights: Vec<f32> = self.seeds.iter().zip(&self.rows).map(|(seed, &row)| weight(seed, row)).collect();
        let mut sum = vec![0.0; self.embedding.directions.width];
        add_rows(&self.embedding.directions.values, &self.rows, Some(&weights), &mut sum);
        sum
    }
}

impl Features {
    pub(super) fn add_embedding(&mut self, tables: &Tables, profile: &UserProfile, items: &[u32], mode: Mode) {
        let embedding = &tables.embedding;
        let rows: Vec<u32> = items.iter().map(|&item| embedding.row(item)).collect();
        let dots = |vector: &[f32]| dot_rows(&embedding.directions.values, &rows, vector);
        let counts = &tables.popularity.counts;
        let root_count = |item: u32| (counts.get(item as usize).map_or(0.0, |&count| count as f32) + 1.0).sqrt();
        let seeds = Embedded::new(embedding, &profile.seeds);

        // The seeds, projected on the axes and back: the low-pass filter of GF-CF (Shen et al. 2021).
        let mut projection =
            seeds.sum(|seed, row| seed.weight * embedding.lengths[row as usize] / root_count(seed.item));
        for (cell, value) in projection.iter_mut().zip(&embedding.singular) {
            *cell /= value.max(1e-6);
        }
        let bands = if projection.len() > NARROW_DIMS { &BANDS[..] } else { &BANDS[..1] };
        for band in bands {
            let mut filtered = dots(&projection);
            for ((value, &row), &item) in filtered.iter_mut().zip(&rows).zip(items) {
                *value = *value * embedding.lengths[row as usize] * root_count(item);
            }
            self.add_signal("low_pass", band, &filtered, filtered.iter().copied().fold(1e-9, f32::max));
            let kept = projection.iter().rposition(|&cell| cell != 0.0).map_or(0, |last| last.div_ceil(2));
            projection[kept..].fill(0.0);
        }

        let mut mean = seeds.sum(|seed, _| seed.weight);
        let length = mean.iter().map(|cell| cell * cell).sum::<f32>().sqrt();
        for cell in &mut mean {
            *cell /= length.max(1e-9);
        }
        self.add("embedding.cosine", dots(&mean));
        self.add_constant("person.coherence", length);
        self.add("embedding.liked", dots(&seeds.sum(|seed, _| seed.weight * seed.sentiment)));
        if mode.ordered {
            let spans = PARAMETERS.profile;
            for (name, transition_name, span) in [
                ("embedding.last", "transition_embedding.last", spans.last_span),
                ("embedding.few", "transition_embedding.few", spans.few_span),
                ("embedding.many", "transition_embedding.many", spans.many_span),
            ] {
                let seeds = profile.decayed(span);
                self.add(name, dots(&Embedded::new(embedding, &seeds).sum(|seed, _| seed.weight)));
                if let Some(transitions) = &tables.transition_embedding {
                    self.add(transition_name, transitions.scores(&seeds, items));
                }
            }
        }
    }
}
