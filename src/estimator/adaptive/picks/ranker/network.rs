//! The network that turns an item's features x into a logit: v · max(W x, floor), with one hidden layer.
//!
//! The first unit has no floor, so it is a linear term beside the others. A softmax over the candidates and one more
//! outcome, "some other item" at logit 0, makes the logits chances.

use std::io;

use half::f16;
use half::slice::HalfFloatSliceExt;
use rayon::prelude::*;

use crate::binary::{Decoder, Encoder};
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::numeric::Random;
use crate::numeric::adam::Adam;
use crate::numeric::dense::{Strided, add_product};
use crate::numeric::simd::kernel;

/// Hidden units come in panels of this many.
const PANEL: usize = 32;
type PanelRow = [f32; PANEL];

const FLOORS: PanelRow = {
    let mut floors = [0.0; PANEL];
    floors[0] = f32::MIN;
    floors
};
/// A batch is summed in this many parts, whatever the number of threads.
const SHARDS: usize = 4;

/// One held-out case.
pub struct Example {
    /// As `Features::values`.
    pub features: Vec<f16>,
    pub items: usize,
    /// The positions among the candidates of the items that came next.
    pub hits: Vec<u16>,
    /// How many others did.
    pub misses: usize,
}

/// For each panel of hidden units: a row of W for each feature, and then v.
#[derive(Clone)]
pub struct Network {
    rows: Vec<PanelRow>,
    features: usize,
    /// The inverse temperature among the candidates is 1 less this times the tail's chance.
    shrinkage: f32,
}

/// Adds `left × right` to `out`.
fn add_panel_product(left: Strided, right: &[PanelRow], out: &mut [PanelRow]) {
    let shape = [out.len(), right.len(), PANEL];
    add_product(1.0, left, Strided::rows(right.as_flattened(), PANEL), shape, out.as_flattened_mut(), PANEL);
}

kernel! {
    /// Applies the floors, and adds v · units to each logit.
    fn activate<V>(units: &mut [PanelRow], outer: &PanelRow, logits: &mut [f32]) {
        for (units, logit) in units.iter_mut().zip(logits) {
            let mut sum = V::zero();
            for at in 0..PANEL / 8 {
                let active = V::at(units, at).max(V::at(&FLOORS, at));
                active.put(units, at);
                sum = active.mul_add(V::at(outer, at), sum);
            }
            *logit += sum.sum();
        }
    }
}

kernel! {
    /// Adds to the gradient of v, and turns the units into the gradient of W x.
    fn backward<V>(units: &mut [PanelRow], outer: &PanelRow, by_logit: &[f32], gradient: &mut PanelRow) {
        for (units, &by_own_logit) in units.iter_mut().zip(by_logit) {
            for at in 0..PANEL / 8 {
                let active = V::at(units, at);
                let by_own_logit = V::splat(by_own_logit);
                active.mul_add(by_own_logit, V::at(gradient, at)).put(gradient, at);
                V::at(&FLOORS, at).if_below(active, by_own_logit * V::at(outer, at), V::zero()).put(units, at);
            }
        }
    }
}

kernel! {
    /// Turns logits into chances, and returns the chance of the outcome at logit 0.
    fn softmax<V>(logits: &mut [f32]) -> f32 {
        let top = logits.iter().copied().fold(0.0, f32::max);
        for block in logits.chunks_mut(8) {
            (V::padded(block) - V::splat(top)).exp().put_clipped(block);
        }
        let other = (-top).exp();
        let share = (logits.iter().sum::<f32>() + other).recip();
        logits.iter_mut().for_each(|odds| *odds *= share);
        other * share
    }
}

impl Network {
    /// Each item's chance, and that of the tail.
    pub fn chances(&self, features: &[f32]) -> (Vec<f32>, f32) {
        let mut logits = self.logits(features, &mut Vec::new());
        let mut chances = logits.clone();
        let tail = softmax(&mut logits);
        // The shrinkage follows the tail's chance: where the next item is nearly always a candidate, none is needed.
        chances.iter_mut().for_each(|logit| *logit *= 1.0 - self.shrinkage * tail);
        softmax(&mut chances);
        let share = logits.iter().sum::<f32>() / chances.iter().sum::<f32>();
        chances.iter_mut().for_each(|chance| *chance *= share);
        (chances, tail)
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.rows)?;
        out.value(self.features)?;
        out.value(self.shrinkage)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self { rows: source.array()?, features: source.value()?, shrinkage: source.value()? })
    }

    fn logits(&self, features: &[f32], units: &mut Vec<PanelRow>) -> Vec<f32> {
        let items = features.len() / self.features;
        let mut logits = vec![0.0; items];
        units.clear();
        for panel in self.rows.chunks(self.features + 1) {
            let start = units.len();
            units.resize(start + items, [0.0; PANEL]);
            add_panel_product(Strided::columns(features, items), &panel[..self.features], &mut units[start..]);
            activate(&mut units[start..], &panel[self.features], &mut logits);
        }
        logits
    }

    /// The gradient of the cross-entropy. A case with k next items weighs √k, so that big baskets do not rule.
    fn gradient(&self, examples: &[Example], batch: &[u32]) -> Vec<PanelRow> {
        let mut gradient = vec![[0.0; PANEL]; self.rows.len()];
        let mut features = Vec::new();
        let mut units = Vec::new();
        for example in batch.iter().map(|&at| &examples[at as usize]) {
            features.resize(example.features.len(), 0.0);
            example.features.convert_to_f32_slice(&mut features);
            let mut by_logit = self.logits(&features, &mut units);
            softmax(&mut by_logit);
            let weight = ((example.hits.len() + example.misses) as f32).sqrt();
            let each = weight / (example.hits.len() + example.misses) as f32;
            by_logit.iter_mut().for_each(|by_own_logit| *by_own_logit *= weight);
            example.hits.iter().for_each(|&hit| by_logit[usize::from(hit)] -= each);
            let panels = self.rows.chunks(self.features + 1).zip(gradient.chunks_mut(self.features + 1));
            for ((panel, gradient), units) in panels.zip(units.chunks_mut(example.items)) {
                backward(units, &panel[self.features], &by_logit, &mut gradient[self.features]);
                add_panel_product(Strided::rows(&features, example.items), units, &mut gradient[..self.features]);
            }
        }
        gradient
    }

    /// By AdamW on standardised features, which it leaves so. `examples` is not empty, and each has candidates.
    pub fn train(examples: &mut [Example], seed: u64) -> Self {
        let features = examples[0].features.len() / examples[0].items;
        let scales = standardise(examples, features);
        let mut random = Random::keyed(&[seed, 7]);
        let hits: usize = examples.iter().map(|example| example.hits.len()).sum();
        let panels = if hits >= PARAMETERS.ranker.wide_hits && examples[0].items > 128 { 2 } else { 1 };
        let shrinkage = PARAMETERS.ranker.max_shrinkage * PARAMETERS.ranker.overconfident_hits
            / (PARAMETERS.ranker.overconfident_hits + hits as f32);
        let mut network = Self { rows: vec![[0.0; PANEL]; panels * (features + 1)], features, shrinkage };
        for panel in network.rows.chunks_mut(features + 1) {
            panel[..features].as_flattened_mut().fill_with(|| random.normal() as f32 / (features as f32).sqrt());
            panel[..features].iter_mut().for_each(|row| row[0] = 0.0);
            panel[features][0] = 1.0;
        }
        // At first the candidates together are as likely as the rest.
        network.rows[0][0] = -(examples[0].items as f32).ln();
        let batch = PARAMETERS.ranker.batch;
        let (epochs, top_rate) = if hits > examples.len() {
            (PARAMETERS.ranker.basket_epochs, PARAMETERS.ranker.basket_learning_rate)
        } else {
            (PARAMETERS.ranker.epochs, PARAMETERS.ranker.learning_rate)
        };
        let steps = (epochs * examples.len() / batch).clamp(200, PARAMETERS.ranker.max_steps);
        let mut adam = Adam::new(network.rows.len() * PANEL);
        let mut order = Vec::new();
        for step in 0..steps {
            while order.len() < batch {
                order.extend(0..examples.len() as u32);
                random.shuffle(&mut order);
            }
            let chosen = order.split_off(order.len() - batch);
            let parts: Vec<_> =
                chosen.par_chunks(batch / SHARDS).map(|part| network.gradient(examples, part)).collect();
            let mut gradient = vec![0.0; network.rows.len() * PANEL];
            parts.iter().for_each(|part| gradient.iter_mut().zip(part.as_flattened()).for_each(|(sum, x)| *sum += x));
            let rate = top_rate * (1.0 - step as f32 / steps as f32);
            adam.step(network.rows.as_flattened_mut(), &gradient, rate, PARAMETERS.ranker.weight_decay);
        }
        // The scaling moves into W, so that a request needs none.
        for panel in network.rows.chunks_mut(features + 1) {
            for (feature, &(mean, factor)) in scales.iter().enumerate().skip(1) {
                panel[feature] = panel[feature].map(|weight| weight * factor);
                panel[0] = std::array::from_fn(|unit| panel[0][unit] - panel[feature][unit] * mean);
            }
        }
        network
    }
}

/// Gives every feature but the first a mean of 0 and a variance of 1. Returns each one's mean and factor.
///
/// A feature that hardly varies gets the factor 0: the network could learn nothing of what a change in it means.
fn standardise(examples: &mut [Example], features: usize) -> Vec<(f32, f32)> {
    let mut sums = vec![(0.0, 0.0); features];
    let mut count = 0.0;
    let mut values = Vec::new();
    for example in examples.iter().step_by(examples.len() / 2000 + 1) {
        values.resize(example.features.len(), 0.0);
        example.features.convert_to_f32_slice(&mut values);
        for (sum, values) in sums.iter_mut().zip(values.chunks(example.items)) {
            values
                .iter()
                .map(|&value| f64::from(value))
                .for_each(|value| *sum = (sum.0 + value, sum.1 + value * value));
        }
        count += example.items as f64;
    }
    let scale = |(sum, squares): (f64, f64)| {
        let deviation = (squares / count - (sum / count).powi(2)).max(0.0).sqrt();
        ((sum / count) as f32, if deviation > 1e-3 { (deviation + 0.02).recip() as f32 } else { 0.0 })
    };
    let scales: Vec<(f32, f32)> = sums.into_iter().map(scale).collect();
    examples.par_iter_mut().for_each(|example| {
        let mut values = example.features.to_f32_vec();
        for (values, &(mean, factor)) in values.chunks_mut(example.items).zip(&scales).skip(1) {
            values.iter_mut().for_each(|value| *value = (*value - mean) * factor);
        }
        example.features.convert_from_f32_slice(&values);
    });
    scales
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::logs::log_sum;
    use crate::numeric::simd::twins::{normals, on_each};
    use crate::testing::assert_close;

    const FEATURES: usize = 5;

    /// The cross-entropy, written plainly in double precision. `weights` are the network's rows, one after another.
    fn loss(weights: &[f64], example: &Example) -> f64 {
        let mut logits = vec![0.0; example.items + 1];
        for (item, logit) in logits[..example.items].iter_mut().enumerate() {
            for panel in weights.chunks((FEATURES + 1) * PANEL) {
                for unit in 0..PANEL {
                    let term =
                        |at: usize| panel[at * PANEL + unit] * example.features[at * example.items + item].to_f64();
                    let input: f64 = (0..FEATURES).map(term).sum();
                    *logit += panel[FEATURES * PANEL + unit] * if unit == 0 { input } else { input.max(0.0) };
                }
            }
        }
        let next = (example.hits.len() + example.misses) as f64;
        let of_hits: f64 = example.hits.iter().map(|&hit| logits[usize::from(hit)]).sum();
        (next * log_sum(&logits) - of_hits) / next.sqrt()
    }

    #[test]
    fn the_gradient_agrees_with_finite_differences() {
        let weights: Vec<f32> = normals(1, 2 * (FEATURES + 1) * PANEL).iter().map(|weight| 0.3 * weight).collect();
        let network = Network { rows: weights.as_chunks().0.to_vec(), features: FEATURES, shrinkage: 0.0 };
        let examples = [(11, vec![2, 9], 1), (3, vec![], 2), (8, vec![0], 0)].map(|(items, hits, misses)| {
            let features = normals(items as u64, FEATURES * items).into_iter().map(f16::from_f32).collect();
            Example { features, items, hits, misses }
        });
        let moved = |at: usize, step: f64| {
            let mut weights: Vec<f64> = weights.iter().map(|&weight| weight.into()).collect();
            weights[at] += step;
            examples.iter().map(|example| loss(&weights, example)).sum::<f64>()
        };
        on_each(|| {
            for (at, &actual) in network.gradient(&examples, &[0, 1, 2]).as_flattened().iter().enumerate() {
                assert_close(actual.into(), (moved(at, 1e-6) - moved(at, -1e-6)) / 2e-6, 1e-4);
            }
        });
    }
}
