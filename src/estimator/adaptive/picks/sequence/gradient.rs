//! The gradient of the sampled softmax over a batch of runs of steps, with the log Q correction (Bengio and Senécal
//! 2008). The whole batch shares its samples, so that nearly all the work is matrix products.

use std::ops::Range;

use super::network::{
    BIASES, DIMS, FIRST, HIDDEN, INPUTS, LAYERS, Point, SECOND, SUMS, SequenceModel, add_gated, advance,
};
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::numeric::dense::{Strided, add_product, multiply};
use crate::numeric::gather::dot;
use crate::numeric::simd::kernel;

const UNSAMPLED: u32 = u32::MAX;

/// Consecutive steps of one user to predict, as positions among all the steps.
#[derive(Clone)]
pub struct Run {
    /// Where the user's steps start.
    pub origin: usize,
    pub targets: Range<usize>,
}

/// Rows that stand for all the items that did not come next.
pub struct Samples {
    pub rows: Vec<u32>,
    /// The logarithm of how often each is expected among them.
    pub corrections: Vec<f32>,
}

/// The gradients of those rows of a table that a batch touched.
#[derive(Default)]
pub struct RowSums {
    /// Each row's position in `rows` plus one, or 0.
    positions: Vec<u32>,
    pub rows: Vec<u32>,
    pub sums: Vec<Point>,
}

impl RowSums {
    fn reset(&mut self, table_rows: usize) {
        self.positions.resize(table_rows, 0);
        self.rows.drain(..).for_each(|row| self.positions[row as usize] = 0);
        self.sums.clear();
    }

    pub fn add(&mut self, row: u32, factor: f32, values: &Point) {
        let position = &mut self.positions[row as usize];
        if *position == 0 {
            self.rows.push(row);
            self.sums.push([0.0; DIMS]);
            *position = self.rows.len() as u32;
        }
        add_scaled(&mut self.sums[*position as usize - 1], factor, values);
    }
}

/// A gradient, and the buffers that it is worked out in. Each has a row for every step of the batch.
#[derive(Default)]
pub struct Gradient {
    pub layers: Vec<f32>,
    pub inputs: RowSums,
    pub outputs: RowSums,
    states: Vec<f32>,
    units: Vec<f32>,
    queries: Vec<Point>,
    logits: Vec<f32>,
    by_query: Vec<Point>,
    by_unit: Vec<f32>,
    by_state: Vec<f32>,
    /// Each row's position among the samples.
    sampled: Vec<u32>,
}

kernel! {
    fn add_scaled<V>(sums: &mut Point, factor: f32, values: &Point) {
        for (sum, value) in sums.iter_mut().zip(values) {
            *sum += factor * value;
        }
    }
}

kernel! {
    /// The reverse of `advance`: carries the gradient of the running sums one step back, and returns the item's.
    fn advance_backward<V>(later: &mut [f32; INPUTS], step: &[f32]) -> Point {
        let mut point = [0.0; DIMS];
        let step = step.as_chunks::<DIMS>().0;
        for ((later, step), (memory, gain)) in later.as_chunks_mut::<DIMS>().0.iter_mut().zip(step).zip(SUMS) {
            for ((later, step), cell) in later.iter_mut().zip(step).zip(&mut point) {
                *later = memory * *later + step;
                *cell += gain * *later;
            }
        }
        point
    }
}

kernel! {
    /// The reverse of `add_gated`. It sets the gradient of the state, and adds to that of the gates.
    fn add_gated_backward<V>(
        by_query: &Point,
        state: &[f32],
        gates: &[f32],
        by_state: &mut [f32],
        by_gate: &mut [f32],
    ) {
        for at in 0..INPUTS / 8 {
            let gradient = V::at(by_query, at % (DIMS / 8));
            (gradient * V::at(gates, at)).put(by_state, at);
            gradient.mul_add(V::at(state, at), V::at(by_gate, at)).put(by_gate, at);
        }
    }
}

kernel! {
    /// Turns the samples' logits into their chances, and returns the chance of the item with the logit `truth`.
    fn sampled_softmax<V>(logits: &mut [f32], corrections: &[f32], truth: f32) -> f32 {
        let mut sum = V::zero();
        for at in 0..logits.len() / 8 {
            let lead = V::at(logits, at) - V::at(corrections, at) - V::splat(truth);
            let odds = lead.min(V::splat(25.0)).max(V::splat(-25.0)).exp();
            odds.put(logits, at);
            sum = sum + odds;
        }
        let share = (1.0 + sum.sum()).recip();
        logits.iter_mut().for_each(|odds| *odds *= share);
        share
    }
}

impl Gradient {
    /// `steps` holds every step's row. Unless people repeat items, their earlier ones do not compete.
    pub fn compute(&mut self, model: &SequenceModel, steps: &[u32], runs: &[Run], samples: &Samples, repeats: bool) {
        self.inputs.reset(model.inputs.len());
        self.outputs.reset(model.inputs.len());
        self.sampled.resize(model.inputs.len(), UNSAMPLED);
        self.forward(model, steps, runs);
        self.score(model, steps, runs, samples, repeats);
        self.backward(model);
        let mut by_state = self.by_state.chunks(INPUTS).rev();
        for Run { origin, targets } in runs.iter().rev() {
            let mut later = [0.0; INPUTS];
            for at in
                (targets.start.saturating_sub(PARAMETERS.sequence.gradient_reach).max(*origin)..targets.end - 1).rev()
            {
                let step = (at + 1 >= targets.start).then(|| by_state.next()).flatten();
                self.inputs.add(steps[at], 1.0, &advance_backward(&mut later, step.unwrap_or(&[0.0; INPUTS])));
            }
        }
    }

    fn forward(&mut self, model: &SequenceModel, steps: &[u32], runs: &[Run]) {
        self.states.clear();
        for Run { origin, targets } in runs {
            let mut state = [0.0; INPUTS];
            let first = targets.start.saturating_sub(PARAMETERS.sequence.warm_up).max(*origin);
            for (at, &row) in (first..).zip(&steps[first..targets.end - 1]) {
                advance(&mut state, &model.inputs[row as usize]);
                if at + 1 >= targets.start {
                    self.states.extend_from_slice(&state);
                }
            }
        }
        let count = self.states.len() / INPUTS;
        let layers = &model.layers;
        self.units.clear();
        (0..count).for_each(|_| self.units.extend_from_slice(&layers[BIASES..SECOND]));
        let states = Strided::rows(&self.states, INPUTS);
        let first = Strided::rows(&layers[FIRST..], HIDDEN);
        add_product(1.0, states, first, [count, INPUTS, HIDDEN], &mut self.units, HIDDEN);
        self.units.iter_mut().for_each(|unit| *unit = if *unit > 0.0 { *unit } else { 0.0 });
        self.queries.resize(count, [0.0; DIMS]);
        let units = Strided::rows(&self.units, HIDDEN);
        let second = Strided::rows(&layers[SECOND..], DIMS);
        multiply(units, second, [count, HIDDEN, DIMS], self.queries.as_flattened_mut());
        for (query, state) in self.queries.iter_mut().zip(self.states.chunks(INPUTS)) {
            add_gated(query, state, &layers[..FIRST]);
        }
    }

    /// Finds the gradients of the queries and of the output vectors.
    fn score(&mut self, model: &SequenceModel, steps: &[u32], runs: &[Run], samples: &Samples, repeats: bool) {
        let count = self.queries.len();
        let width = samples.rows.len();
        let outputs: Vec<Point> = samples.rows.iter().map(|&row| model.outputs[row as usize]).collect();
        let queries = self.queries.as_flattened();
        let outputs = outputs.as_flattened();
        self.logits.resize(count * width, 0.0);
        multiply(Strided::rows(queries, DIMS), Strided::columns(outputs, DIMS), [count, DIMS, width], &mut self.logits);

        (0..).zip(&samples.rows).for_each(|(at, &row)| self.sampled[row as usize] = at);
        self.by_query.clear();
        let mut rows = self.queries.iter().zip(self.logits.chunks_mut(width));
        let mut excluded = Vec::new();
        let sample_of = |&row: &u32| Some(self.sampled[row as usize]).filter(|&at| at != UNSAMPLED);
        for Run { origin, targets } in runs {
            excluded.clear();
            if !repeats {
                excluded.extend(steps[*origin..targets.start].iter().filter_map(sample_of));
            }
            for (target, (query, logits)) in steps[targets.clone()].iter().zip(&mut rows) {
                if repeats {
                    excluded.clear();
                }
                excluded.extend(sample_of(target));
                excluded.iter().for_each(|&at| logits[at as usize] = f32::MIN);
                let output = &model.outputs[*target as usize];
                let gradient = sampled_softmax(logits, &samples.corrections, dot(query, output)) - 1.0;
                self.outputs.add(*target, gradient, query);
                self.by_query.push(output.map(|cell| gradient * cell));
            }
        }
        samples.rows.iter().for_each(|&row| self.sampled[row as usize] = UNSAMPLED);

        let chances = &self.logits;
        let by_query = self.by_query.as_flattened_mut();
        add_product(
            1.0,
            Strided::rows(chances, width),
            Strided::rows(outputs, DIMS),
            [count, width, DIMS],
            by_query,
            DIMS,
        );
        let mut by_output = vec![[0.0; DIMS]; width];
        let chances = Strided::columns(chances, width);
        let queries = Strided::rows(queries, DIMS);
        multiply(chances, queries, [width, count, DIMS], by_output.as_flattened_mut());
        samples.rows.iter().zip(&by_output).for_each(|(&row, values)| self.outputs.add(row, 1.0, values));
    }

    /// Finds the gradients of the layers and of the states.
    fn backward(&mut self, model: &SequenceModel) {
        let count = self.queries.len();
        let layers = &model.layers;
        self.layers.clear();
        self.layers.resize(LAYERS, 0.0);
        let by_query = || Strided::rows(self.by_query.as_flattened(), DIMS);
        multiply(Strided::columns(&self.units, HIDDEN), by_query(), [HIDDEN, count, DIMS], &mut self.layers[SECOND..]);
        self.by_unit.resize(count * HIDDEN, 0.0);
        multiply(by_query(), Strided::columns(&layers[SECOND..], DIMS), [count, DIMS, HIDDEN], &mut self.by_unit);
        for (by_units, units) in self.by_unit.chunks_mut(HIDDEN).zip(self.units.chunks(HIDDEN)) {
            for ((gradient, &unit), by_bias) in by_units.iter_mut().zip(units).zip(&mut self.layers[BIASES..SECOND]) {
                *gradient = if unit > 0.0 { *gradient } else { 0.0 };
                *by_bias += *gradient;
            }
        }
        let by_unit = || Strided::rows(&self.by_unit, HIDDEN);
        multiply(
            Strided::columns(&self.states, INPUTS),
            by_unit(),
            [INPUTS, count, HIDDEN],
            &mut self.layers[FIRST..BIASES],
        );
        self.by_state.resize(count * INPUTS, 0.0);
        for ((by_state, state), by_query) in
            self.by_state.chunks_mut(INPUTS).zip(self.states.chunks(INPUTS)).zip(&self.by_query)
        {
            add_gated_backward(by_query, state, &layers[..FIRST], by_state, &mut self.layers[..FIRST]);
        }
        let first = Strided::columns(&layers[FIRST..], HIDDEN);
        add_product(1.0, by_unit(), first, [count, HIDDEN, INPUTS], &mut self.by_state, INPUTS);
    }
}
