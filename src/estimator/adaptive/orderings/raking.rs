//! Raking: the least change to smoothed completions that brings each margin within the slack of its target.
//!
//! First the items' log weights are shifted, which corrects the bias that is common to all users. Then the
//! completions get unequal shares. The most even ones that meet the targets have the form
//!
//! ```text
//! share(c) ∝ exp(Σₖ tiltₖ · chanceₖ(c))
//! ```
//!
//! and the tilts are found by coordinate ascent on the dual problem, as in iterative proportional fitting.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::margins::{Columns, Margin, Target};
use crate::numeric::gather::total;
use crate::numeric::mixture::{exponentials, moments_about, scale_by_exp};

const OFFSET_STEPS: usize = 30;
/// In log weight.
const MAX_OFFSET_STEP: f64 = 1.0;
const MIN_OFFSET_STEP: f64 = 0.01;
/// Each round looks at every margin, and then sweeps over those that are tilted or off their target.
const ROUNDS: usize = 4;
const SWEEPS: usize = 5;
/// The most that one step changes the log of a share.
const MAX_TILT_STEP: f64 = 1.5;
/// A penalty on the tilts' squares. Without it, a target out of reach would leave all the mass to a few completions.
const RIDGE: f64 = 0.01;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Tilt {
    margin: Margin,
    size: f32,
}

/// The part of `value` that lies beyond ±`threshold`.
fn excess(value: f64, threshold: f64) -> f64 {
    value - value.clamp(-threshold, threshold)
}

/// For each item, what to add to its log weights. Damped Newton steps move all the items at once.
pub fn offsets(targets: &[Target], columns: &Columns) -> Vec<f32> {
    let even = shares(columns, &[]);
    let mut offsets = vec![0.0; columns.items()];
    for _ in 0..OFFSET_STEPS {
        let shifted = columns.shifted(&offsets);
        let derivatives = |target: &Target| {
            let (gains, loses) = match target.margin {
                Margin::Pair(above, below) => (above, Some(below)),
                Margin::First(item) | Margin::FirstAndSecond(_, item) => (item, None),
            };
            let (mean, square) = moments_about(0.0, &shifted.chances(target.margin), &even);
            let gradient = target.weight * excess(target.chance - mean, target.slack);
            // Where the completions are already sure, their spread bounds the step.
            (gains, loses, gradient, target.weight * (mean - square).max(mean * (1.0 - mean) / 4.0))
        };
        let mut gradients = vec![0.0; offsets.len()];
        let mut curvatures = vec![1.0; offsets.len()];
        for (gains, loses, gradient, curvature) in targets.par_iter().map(derivatives).collect::<Vec<_>>() {
            gradients[gains] += gradient;
            curvatures[gains] += curvature;
            if let Some(loses) = loses {
                gradients[loses] -= gradient;
                curvatures[loses] += curvature;
            }
        }
        let mut longest = 0.0f64;
        for (at, offset) in offsets.iter_mut().enumerate() {
            let step = (0.5 * gradients[at] / curvatures[at]).clamp(-MAX_OFFSET_STEP, MAX_OFFSET_STEP);
            *offset += step as f32;
            longest = longest.max(step.abs());
        }
        if longest < MIN_OFFSET_STEP {
            break;
        }
    }
    offsets
}

fn normalise(shares: &mut [f32]) {
    let scale = total(shares).recip() as f32;
    shares.iter_mut().for_each(|share| *share *= scale);
}

/// Each completion's share under the tilts.
pub fn shares(columns: &Columns, tilts: &[Tilt]) -> Vec<f32> {
    let mut logs = vec![0.0; columns.completions()];
    for tilt in tilts {
        logs.iter_mut().zip(columns.chances(tilt.margin)).for_each(|(log, chance)| *log += tilt.size * chance);
    }
    let top = logs.iter().copied().fold(f32::MIN, f32::max);
    logs.iter_mut().for_each(|log| *log -= top);
    let mut shares = exponentials(&logs);
    normalise(&mut shares);
    shares
}

/// Each margin's chance under the shares, less its target.
pub fn errors(targets: &[Target], columns: &Columns, shares: &[f32]) -> Vec<f64> {
    let error = |target: &Target| moments_about(target.chance as f32, &columns.chances(target.margin), shares).0;
    targets.par_iter().map(error).collect()
}

/// One Newton step on one margin's tilt, which it returns. It updates the shares to match.
fn step(target: &Target, mut chances: Vec<f32>, tilt: f64, shares: &mut [f32]) -> f64 {
    let (error, square) = moments_about(target.chance as f32, &chances, shares);
    let variance = (square - error * error).max(0.0);
    let ridge = RIDGE * target.weight * target.slack.powi(2);
    let wanted = excess(variance * tilt - error, target.slack) / (variance + ridge);
    let mean = (target.chance + error).clamp(0.02, 0.98);
    let change = (wanted - tilt).clamp(-MAX_TILT_STEP / mean, MAX_TILT_STEP / (1.0 - mean));
    if change != 0.0 {
        chances.iter_mut().for_each(|chance| *chance -= mean as f32);
        scale_by_exp(shares, &chances, change as f32);
        normalise(shares);
    }
    tilt + change
}

pub fn tilts(targets: &[Target], columns: &Columns) -> Vec<Tilt> {
    let mut sizes = vec![0.0; targets.len()];
    let mut shares = shares(columns, &[]);
    for _ in 0..ROUNDS {
        let errors = errors(targets, columns, &shares);
        let is_off = |at: usize| errors[at].abs() > targets[at].slack;
        if !(0..targets.len()).any(is_off) {
            break;
        }
        let active: Vec<usize> = (0..targets.len()).filter(|&at| sizes[at] != 0.0 || is_off(at)).collect();
        for _ in 0..SWEEPS {
            for &at in &active {
                sizes[at] = step(&targets[at], columns.chances(targets[at].margin), sizes[at], &mut shares);
            }
        }
    }
    let tilts = targets.iter().zip(sizes).map(|(target, size)| Tilt { margin: target.margin, size: size as f32 });
    tilts.filter(|tilt| tilt.size != 0.0).collect()
}
