//! The AdamW optimiser (Loshchilov and Hutter 2019).

use std::ops::Range;

use super::simd::kernel;

const DECAYS: [f32; 2] = [0.9, 0.99];

/// The running mean of each weight's gradient, and of its square.
pub struct Adam {
    means: Vec<f32>,
    squares: Vec<f32>,
    steps: i32,
}

impl Adam {
    pub fn new(weights: usize) -> Self {
        Self { means: vec![0.0; weights], squares: vec![0.0; weights], steps: 0 }
    }

    pub fn step(&mut self, weights: &mut [f32], gradient: &[f32], rate: f32, decay: f32) {
        self.step_parts(weights, [(0..gradient.len(), gradient)], rate, decay);
    }

    /// A step that leaves alone the weights that no part covers.
    pub fn step_parts<'a>(
        &mut self,
        weights: &mut [f32],
        parts: impl IntoIterator<Item = (Range<usize>, &'a [f32])>,
        rate: f32,
        decay: f32,
    ) {
        self.steps += 1;
        let [first, second] = DECAYS.map(|decay| 1.0 - decay.powi(self.steps));
        let step_size = rate * second.sqrt() / first;
        let shrink = 1.0 - rate * decay;
        for (span, gradient) in parts {
            update(
                &mut weights[span.clone()],
                &mut self.means[span.clone()],
                &mut self.squares[span],
                gradient,
                step_size,
                shrink,
            );
        }
    }
}

kernel! {
    fn update<V>(
        weights: &mut [f32],
        means: &mut [f32],
        squares: &mut [f32],
        gradient: &[f32],
        step_size: f32,
        shrink: f32,
    ) {
        for (((weight, mean), square), &gradient) in weights.iter_mut().zip(means).zip(squares).zip(gradient) {
            // The tiny terms keep an idle weight's moments from becoming subnormal, which is slow.
            *mean = DECAYS[0] * *mean + (1.0 - DECAYS[0]) * gradient + 1e-20;
            *square = DECAYS[1] * *square + (1.0 - DECAYS[1]) * gradient * gradient + 1e-20;
            *weight = *weight * shrink - step_size * *mean / (square.sqrt() + 1e-6);
        }
    }
}
