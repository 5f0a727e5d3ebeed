//! The chance that one item comes first and another last, under one Plackett-Luce component.
//!
//! Each item finishes after an exponential time whose rate is its weight. With xₖ = wₖt and gₖ = 1 − exp(−xₖ),
//!
//! ```text
//! p(i first, j last) = ∫ Πₖ gₖ · (sᵢ / gᵢ) · (xⱼ exp(−xⱼ) / gⱼ) d ln t
//! ```
//!
//! where sᵢ is the chance that i is first. At each node of the trapezoid rule, that is an outer product.

use super::products::Products;

/// In ln t. It can be coarse because each component's nodes are shifted differently, so that the errors cancel.
const STEP: f32 = 0.4;
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;
/// An item has surely finished once its x passes this.
const FINISHED: f32 = 15.0;
const NEGLIGIBLE: f32 = 1e-6;
const MAX_NODES: usize = 64;

/// Adds the table times a constant. Its diagonal means nothing.
pub fn add_first_and_last(logs: &[f32], first: &[f32], component: usize, products: &mut Products) {
    let lowest = logs.iter().copied().fold(f32::MAX, f32::min);
    let weights: Vec<f32> = logs.iter().map(|log| (log - lowest).min(60.0).exp()).collect();
    let shift = (component as f64 * GOLDEN_RATIO).fract() as f32;
    let mut leading = vec![0.0; logs.len()];
    let mut trailing = vec![0.0; logs.len()];
    for node in 0..MAX_NODES {
        let time = FINISHED * (-STEP * (node as f32 + shift)).exp();
        let mut all_finished = 1.0;
        for (at, weight) in weights.iter().enumerate() {
            let x = weight * time;
            let running = if x < FINISHED { (-x).exp() } else { 0.0 };
            let finished = if x < 0.01 { x - x * x / 2.0 } else { 1.0 - running };
            (leading[at], trailing[at]) = (first[at] / finished, x * running / finished);
            all_finished *= finished;
        }
        let height = all_finished * leading.iter().sum::<f32>() * trailing.iter().sum::<f32>();
        if height < NEGLIGIBLE && all_finished < 0.5 {
            break;
        }
        products.add(leading.iter().map(|factor| factor * all_finished), trailing.iter().copied());
    }
}
