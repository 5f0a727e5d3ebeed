//! The sequence model's weights, and its answer for one person.

use std::io;

use crate::binary::{Decoder, Encoder};
use crate::dataset::reset;
use crate::numeric::gather::{add_rows, dot_rows};
use crate::numeric::simd::kernel;

pub const DIMS: usize = 64;
/// For each running sum: how much of it survives a step, and the weight of the new item.
pub const SUMS: [(f32, f32); 4] = [(0.0, 1.0), (0.5, 0.73), (0.8, 0.4), (0.95, 0.15)];
pub const INPUTS: usize = DIMS * SUMS.len();
pub const HIDDEN: usize = 128;

/// Where each part of `SequenceModel::layers` starts, after the gates: W₁ with a row an input, its biases, and W₂ with
/// a row a hidden unit.
pub const FIRST: usize = INPUTS;
pub const BIASES: usize = FIRST + INPUTS * HIDDEN;
pub const SECOND: usize = BIASES + HIDDEN;
pub const LAYERS: usize = SECOND + HIDDEN * DIMS;

pub type Point = [f32; DIMS];

#[derive(Clone)]
pub struct SequenceModel {
    /// Each item's row of the two tables. The last is for all the items that have none of their own.
    pub(super) rows: Vec<u32>,
    pub(super) inputs: Vec<Point>,
    pub(super) outputs: Vec<Point>,
    pub(super) layers: Vec<f32>,
}

kernel! {
    /// Adds one more item's input vector to the running sums.
    pub fn advance<V>(state: &mut [f32; INPUTS], point: &Point) {
        for (sums, (memory, gain)) in state.as_chunks_mut::<DIMS>().0.iter_mut().zip(SUMS) {
            for (sum, cell) in sums.iter_mut().zip(point) {
                *sum = memory * *sum + gain * cell;
            }
        }
    }
}

kernel! {
    /// Adds each running sum, times its gates, to `query`.
    pub fn add_gated<V>(query: &mut Point, state: &[f32], gates: &[f32]) {
        for (sums, gates) in state.as_chunks::<DIMS>().0.iter().zip(gates.as_chunks::<DIMS>().0) {
            for ((cell, sum), gate) in query.iter_mut().zip(sums).zip(gates) {
                *cell += sum * gate;
            }
        }
    }
}

impl SequenceModel {
    pub(super) fn row(&self, item: u32) -> u32 {
        self.rows.get(item as usize).copied().unwrap_or(self.inputs.len() as u32 - 1)
    }

    /// The logit of each of `items` after `history`, which is oldest first.
    pub fn logits(&self, history: impl Iterator<Item = u32>, items: &[u32]) -> Vec<f32> {
        let mut state = [0.0; INPUTS];
        history.for_each(|item| advance(&mut state, &self.inputs[self.row(item) as usize]));
        let every_input: [u32; INPUTS] = std::array::from_fn(|at| at as u32);
        let mut units = self.layers[BIASES..SECOND].to_vec();
        add_rows(&self.layers[FIRST..BIASES], &every_input, Some(&state), &mut units);
        let (active, units): (Vec<u32>, Vec<f32>) = (0..).zip(units).filter(|unit| unit.1 > 0.0).unzip();
        let mut query = [0.0; DIMS];
        add_rows(&self.layers[SECOND..], &active, Some(&units), &mut query);
        add_gated(&mut query, &state, &self.layers[..FIRST]);
        dot_rows(self.outputs.as_flattened(), &items.iter().map(|&item| self.row(item)).collect::<Vec<_>>(), &query)
    }

    pub fn without(&self, is_removed: &[bool]) -> Self {
        Self { rows: reset(&self.rows, is_removed, self.row(u32::MAX)), ..self.clone() }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.rows)?;
        out.array(&self.inputs)?;
        out.array(&self.outputs)?;
        out.array(&self.layers)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self { rows: source.array()?, inputs: source.array()?, outputs: source.array()?, layers: source.array()? })
    }
}
