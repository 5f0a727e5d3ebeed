//! A small learned model of what follows a run of items, which generalises where the counts of transitions are thin.
//!
//! Each item has an input vector e and an output vector o. The state x stacks running sums of e that fade at several
//! speeds, and item j's logit is oⱼ · h, with h = Σ gate ⊙ sum + W₂ relu(W₁ x + b). This file trains it.

mod gradient;
mod network;

pub use network::SequenceModel;
use rayon::prelude::*;

use self::gradient::{Gradient, RowSums, Run, Samples};
use self::network::{DIMS, HIDDEN, INPUTS, LAYERS, Point};
use super::corpus::Corpus;
use crate::numeric::Random;
use crate::numeric::adam::Adam;
use crate::progress::{Cancelled, Progress};

/// With fewer transitions than this, in all or for each item, the counts already say all that it could learn.
const MIN_TRANSITIONS: usize = 100_000;
const MIN_PER_ITEM: usize = 20;
const MAX_ITEMS: usize = 30_000;
/// Passes over the data, and a bound on the steps that they predict, which bounds the time on any data.
const EPOCHS: usize = 6;
const MAX_TARGETS: usize = 8_000_000;
const RUN_LENGTH: usize = 8;
/// A batch is summed in this many parts of this many steps, whatever the number of threads.
const SHARDS: usize = 2;
const SHARD_TARGETS: usize = 512;
const SAMPLES: usize = 256;
/// Items are sampled by this power of their counts.
const SAMPLE_POWER: f32 = 0.6;
const VECTOR_RATE: f32 = 0.015;
const VECTOR_DECAY: f32 = 0.1;
const LAYER_RATE: f32 = 0.004;
const LAYER_DECAY: f32 = 0.05;

struct Sampler {
    cumulative: Vec<f32>,
    corrections: Vec<f32>,
}

impl Sampler {
    fn new(counts: impl Iterator<Item = u32>) -> Self {
        let mut cumulative: Vec<f32> = counts.map(|count| (count as f32).powf(SAMPLE_POWER)).collect();
        let total: f32 = cumulative.iter().sum();
        let corrections = cumulative.iter().map(|weight| (weight / total * SAMPLES as f32).ln()).collect();
        cumulative.iter_mut().fold(0.0, |sum, weight| {
            *weight = sum + *weight / total;
            *weight
        });
        Self { cumulative, corrections }
    }

    /// One from each equal slice of the distribution, which varies less than free draws.
    fn draw(&self, random: &mut Random) -> Samples {
        let draw = |slice: usize| {
            let point = (slice as f32 + random.uniform() as f32) / SAMPLES as f32;
            self.cumulative.partition_point(|&sum| sum < point).min(self.cumulative.len() - 1) as u32
        };
        let rows: Vec<u32> = (0..SAMPLES).map(draw).collect();
        Samples { corrections: rows.iter().map(|&row| self.corrections[row as usize]).collect(), rows }
    }
}

/// A seeded choice of runs that hold about `MAX_TARGETS` steps at the most.
fn runs(corpus: &Corpus, random: &mut Random) -> Vec<Run> {
    let (sequences, mut runs) = (&corpus.sequences, Vec::new());
    let share = MAX_TARGETS as f64 / sequences.values.len() as f64;
    for span in (0..sequences.len()).map(|list| sequences.span(list)) {
        let starts = (span.start + 1..span.end).step_by(RUN_LENGTH).filter(|_| random.uniform() < share);
        runs.extend(starts.map(|start| Run { origin: span.start, targets: start..span.end.min(start + RUN_LENGTH) }));
    }
    runs
}

fn step_rows(adam: &mut Adam, table: &mut [Point], gradient: &RowSums, pace: f32) {
    let spans = gradient.rows.iter().map(|&row| row as usize * DIMS..(row as usize + 1) * DIMS);
    let parts = spans.zip(gradient.sums.iter().map(|sums| &sums[..]));
    adam.step_parts(table.as_flattened_mut(), parts, pace * VECTOR_RATE, VECTOR_DECAY);
}

impl SequenceModel {
    /// `None` if the data is too small or too sparse for it to help.
    pub fn train(corpus: &Corpus, seed: u64, progress: &dyn Progress) -> Result<Option<Self>, Cancelled> {
        let items = corpus.most_taken(MAX_ITEMS);
        let transitions = corpus.sequences.values.len() - corpus.sequences.len();
        if transitions < MIN_TRANSITIONS.max(MIN_PER_ITEM * items.len()) {
            return Ok(None);
        }
        let mut random = Random::keyed(&[seed, 11]);
        let mut model = Self::untrained(&items, corpus.item_count(), &mut random);
        let steps = (EPOCHS * transitions).min(MAX_TARGETS) / (SHARDS * SHARD_TARGETS);
        model.descend(corpus, &items, steps, &mut random, progress)?;
        Ok(Some(model))
    }

    fn untrained(items: &[u32], item_count: usize, random: &mut Random) -> Self {
        let mut rows = vec![items.len() as u32; item_count];
        (0..).zip(items).for_each(|(row, &item)| rows[item as usize] = row);
        let mut noise = |length: usize, reach: f32| -> Vec<f32> {
            (0..length).map(|_| (2.0 * random.uniform() as f32 - 1.0) * reach).collect()
        };
        let inputs = noise((items.len() + 1) * DIMS, 0.09).as_chunks().0.to_vec();
        let layers = [vec![0.5; INPUTS], noise(INPUTS * HIDDEN, 0.15), vec![0.0; HIDDEN], noise(HIDDEN * DIMS, 0.09)];
        Self { rows, outputs: inputs.clone(), inputs, layers: layers.concat() }
    }

    fn descend(
        &mut self,
        corpus: &Corpus,
        items: &[u32],
        steps: usize,
        random: &mut Random,
        progress: &dyn Progress,
    ) -> Result<(), Cancelled> {
        let sampler = Sampler::new(items.iter().map(|&item| corpus.counts[item as usize]));
        let rows: Vec<u32> = corpus.sequences.values.iter().map(|&item| self.row(item)).collect();
        let (mut runs, mut taken) = (runs(corpus, random), usize::MAX);
        let [mut inputs, mut outputs] = [(); 2].map(|()| Adam::new(self.inputs.len() * DIMS));
        let (mut layers, mut gradients) = (Adam::new(LAYERS), [(); SHARDS].map(|()| Gradient::default()));
        for step in 0..steps {
            progress.report("learning sequences", step as u64, steps as u64)?;
            let batches = [(); SHARDS].map(|()| {
                let (mut batch, mut targets) = (Vec::new(), 0);
                while targets + RUN_LENGTH <= SHARD_TARGETS {
                    if taken >= runs.len() {
                        random.shuffle(&mut runs);
                        taken = 0;
                    }
                    targets += runs[taken].targets.len();
                    batch.push(runs[taken].clone());
                    taken += 1;
                }
                (batch, sampler.draw(random))
            });
            let shards = gradients.par_iter_mut().zip(&batches);
            shards.for_each(|(gradient, (runs, samples))| {
                gradient.compute(self, &rows, runs, samples, corpus.has_repeats)
            });

            // The pace warms up, and then falls to nothing.
            let pace = (1.0 - step as f32 / steps as f32) * ((step + 1) as f32 / 20.0).min(1.0);
            let [total, others @ ..] = &mut gradients;
            let merge = |total: &mut RowSums, part: &RowSums| {
                part.rows.iter().zip(&part.sums).for_each(|(&row, sums)| total.add(row, 1.0, sums));
            };
            rayon::join(
                || {
                    others.iter().for_each(|other| merge(&mut total.inputs, &other.inputs));
                    step_rows(&mut inputs, &mut self.inputs, &total.inputs, pace);
                },
                || {
                    for other in others.iter() {
                        merge(&mut total.outputs, &other.outputs);
                        total.layers.iter_mut().zip(&other.layers).for_each(|(sum, part)| *sum += part);
                    }
                    step_rows(&mut outputs, &mut self.outputs, &total.outputs, pace);
                    layers.step(&mut self.layers, &total.layers, pace * LAYER_RATE, LAYER_DECAY);
                },
            );
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimator::adaptive::picks::timeline::Timeline;
    use crate::progress::Silent;
    use crate::ranking::{History, Person};

    #[test]
    fn it_learns_that_the_step_before_last_decides_the_next() {
        // After the item 0, which tells nothing, comes the partner of whatever came before it.
        let corpus = Corpus::new(600, 41, true, |user| {
            let history = History::in_order([1 + user % 20, 0, 21 + user % 20]);
            Timeline::new(&Person::default(), &history, &Default::default())
        });
        let (items, mut random) = (corpus.most_taken(41), Random::keyed(&[1]));
        let mut model = SequenceModel::untrained(&items, 41, &mut random);
        model.descend(&corpus, &items, 60, &mut random, &Silent).unwrap();
        let all: Vec<u32> = (21..41).collect();
        for first in 1..=20 {
            let logits = model.logits([first, 0].into_iter(), &all);
            assert_eq!(crate::numeric::select::largest(&logits, 1), [first - 1]);
        }
    }
}
