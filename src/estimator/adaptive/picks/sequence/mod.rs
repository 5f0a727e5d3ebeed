//! A small learned model of what follows a run of items, which generalises where the counts of transitions are thin.
//!
//! Each item has an input vector e and an output vector o. The state x stacks running sums of e that fade at several
//! speeds, and item j's logit is oⱼ · h, with h = Σ gate ⊙ sum + W₂ relu(W₁ x + b). This file trains it.

mod gradient;
mod network;
#[cfg(test)]
mod tests;

pub use network::SequenceModel;
use rayon::prelude::*;

use self::gradient::{Gradient, RowSums, Run, Samples};
use self::network::{DIMS, HIDDEN, INPUTS, LAYERS, Point};
use super::tables::Corpus;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::numeric::Random;
use crate::numeric::adam::Adam;
use crate::progress::{Cancelled, Progress};

/// A batch is summed in this many parts whatever the number of threads.
const SHARDS: usize = 2;

struct Sampler {
    cumulative: Vec<f32>,
    corrections: Vec<f32>,
}

impl Sampler {
    fn new(counts: impl Iterator<Item = u32>) -> Self {
        let mut cumulative: Vec<f32> =
            counts.map(|count| (count as f32).powf(PARAMETERS.sequence.sample_power)).collect();
        let total: f32 = cumulative.iter().sum();
        let corrections =
            cumulative.iter().map(|weight| (weight / total * PARAMETERS.sequence.samples as f32).ln()).collect();
        cumulative.iter_mut().fold(0.0, |sum, weight| {
            *weight = sum + *weight / total;
            *weight
        });
        Self { cumulative, corrections }
    }

    /// One from each equal slice of the distribution, which varies less than free draws.
    fn draw(&self, random: &mut Random) -> Samples {
        let draw = |slice: usize| {
            let point = (slice as f32 + random.uniform() as f32) / PARAMETERS.sequence.samples as f32;
            self.cumulative.partition_point(|&sum| sum < point).min(self.cumulative.len() - 1) as u32
        };
        let rows: Vec<u32> = (0..PARAMETERS.sequence.samples).map(draw).collect();
        Samples { corrections: rows.iter().map(|&row| self.corrections[row as usize]).collect(), rows }
    }
}

/// A seeded choice of runs that hold about `max_targets` steps at the most.
fn runs(corpus: &Corpus, random: &mut Random) -> Vec<Run> {
    let sequences = &corpus.sequences;
    let run_length = PARAMETERS.sequence.run_length;
    let mut runs = Vec::new();
    let share = PARAMETERS.sequence.max_targets as f64 / sequences.values.len() as f64;
    for span in (0..sequences.len()).map(|list| sequences.span(list)) {
        for start in (span.start + 1..span.end).step_by(run_length) {
            if random.uniform() < share {
                runs.push(Run { origin: span.start, targets: start..span.end.min(start + run_length) });
            }
        }
    }
    runs
}

fn usual_steps(corpus: &Corpus) -> usize {
    let transitions = corpus.sequences.values.len() - corpus.sequences.len();
    let targets = (PARAMETERS.sequence.epochs * transitions).min(PARAMETERS.sequence.max_targets);
    targets / (SHARDS * PARAMETERS.sequence.shard_targets)
}

fn step_rows(adam: &mut Adam, table: &mut [Point], gradient: &RowSums, schedule: f32) {
    let spans = gradient.rows.iter().map(|&row| row as usize * DIMS..(row as usize + 1) * DIMS);
    let parts = spans.zip(gradient.sums.iter().map(|sums| &sums[..]));
    adam.step_parts(
        table.as_flattened_mut(),
        parts,
        schedule * PARAMETERS.sequence.vector_rate,
        PARAMETERS.sequence.vector_decay,
    );
}

impl SequenceModel {
    /// It is for a corpus that `suits_sequence_model`, or for most of one.
    pub fn train(corpus: &Corpus, seed: u64, progress: &dyn Progress) -> Result<Self, Cancelled> {
        let items = corpus.most_popular(PARAMETERS.sequence.max_items);
        let mut random = Random::keyed(&[seed, 11]);
        let mut model = Self::untrained(&items, corpus.item_count(), &mut random);
        model.descend(corpus, &items, usual_steps(corpus), 1.0, &mut random, progress)?;
        Ok(model)
    }

    /// The same model once it has also learned from the rest of `corpus`, whose other items get vectors too.
    pub fn extended(&self, corpus: &Corpus, seed: u64, progress: &dyn Progress) -> Result<Self, Cancelled> {
        let items = corpus.most_popular(PARAMETERS.sequence.max_items);
        let mut random = Random::keyed(&[seed, 13]);
        let mut model = Self::untrained(&items, corpus.item_count(), &mut random);
        model.layers.clone_from(&self.layers);
        // The row for all other items is the last in both.
        for item in items.iter().copied().filter(|&item| self.row(item) != self.row(u32::MAX)).chain([u32::MAX]) {
            let row = model.row(item) as usize;
            model.inputs[row] = self.inputs[self.row(item) as usize];
            model.outputs[row] = self.outputs[self.row(item) as usize];
        }
        let steps = (PARAMETERS.sequence.final_steps * usual_steps(corpus) as f32) as usize;
        model.descend(corpus, &items, steps, PARAMETERS.sequence.final_rate, &mut random, progress)?;
        Ok(model)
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

    /// `rate_share` is its share of the usual learning rates.
    fn descend(
        &mut self,
        corpus: &Corpus,
        items: &[u32],
        steps: usize,
        rate_share: f32,
        random: &mut Random,
        progress: &dyn Progress,
    ) -> Result<(), Cancelled> {
        let sampler = Sampler::new(items.iter().map(|&item| corpus.counts[item as usize]));
        let rows: Vec<u32> = corpus.sequences.values.iter().map(|&item| self.row(item)).collect();
        let mut runs = runs(corpus, random);
        if runs.is_empty() {
            return Ok(());
        }
        let mut used = usize::MAX;
        let [mut inputs, mut outputs] = [(); 2].map(|()| Adam::new(self.inputs.len() * DIMS));
        let mut layers = Adam::new(LAYERS);
        let mut gradients = [(); SHARDS].map(|()| Gradient::default());
        for step in 0..steps {
            progress.report("learning sequences", step as u64, steps as u64)?;
            let batches = [(); SHARDS].map(|()| {
                let mut batch = Vec::new();
                let mut targets = 0;
                while targets + PARAMETERS.sequence.run_length <= PARAMETERS.sequence.shard_targets {
                    if used >= runs.len() {
                        random.shuffle(&mut runs);
                        used = 0;
                    }
                    targets += runs[used].targets.len();
                    batch.push(runs[used].clone());
                    used += 1;
                }
                (batch, sampler.draw(random))
            });
            let shards = gradients.par_iter_mut().zip(&batches);
            shards.for_each(|(gradient, (runs, samples))| {
                gradient.compute(self, &rows, runs, samples, corpus.has_repeats)
            });

            // The learning rate warms up, and then falls to nothing.
            let schedule = rate_share * (1.0 - step as f32 / steps as f32) * ((step + 1) as f32 / 20.0).min(1.0);
            let [total, others @ ..] = &mut gradients;
            let merge = |total: &mut RowSums, part: &RowSums| {
                part.rows.iter().zip(&part.sums).for_each(|(&row, sums)| total.add(row, 1.0, sums));
            };
            rayon::join(
                || {
                    others.iter().for_each(|other| merge(&mut total.inputs, &other.inputs));
                    step_rows(&mut inputs, &mut self.inputs, &total.inputs, schedule);
                },
                || {
                    for other in others.iter() {
                        merge(&mut total.outputs, &other.outputs);
                        total.layers.iter_mut().zip(&other.layers).for_each(|(sum, part)| *sum += part);
                    }
                    step_rows(&mut outputs, &mut self.outputs, &total.outputs, schedule);
                    layers.step(
                        &mut self.layers,
                        &total.layers,
                        schedule * PARAMETERS.sequence.layer_rate,
                        PARAMETERS.sequence.layer_decay,
                    );
                },
            );
        }
        Ok(())
    }
}
