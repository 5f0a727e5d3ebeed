//! From a draw of someone's hidden scores to the weights of a Plackett-Luce kernel around it.

use std::sync::LazyLock;

use half::f16;

use crate::estimator::EstimatorError;
use crate::estimator::adaptive::taste::{BIAS, Factors, FoldedUser, regressor};
use crate::numeric::gather::dot_all;
use crate::numeric::small::{self, Vector};
use crate::numeric::{Random, mix, normal};

const GUMBEL_DEVIATION: f64 = 1.282_549_830_161_864;
/// At the default bandwidth, the Gumbel noise alone blurs a pair as much as this share of the whole noise would.
const KERNEL_SHARE: f32 = 0.64;
const TABLE_BITS: u32 = 12;

/// Equally likely values of a standard normal variable: a look-up is far cheaper than a quantile.
static NORMALS: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let size = f64::from(1 << TABLE_BITS);
    (0..1 << TABLE_BITS).map(|at| normal::quantile((f64::from(at) + 0.5) / size) as f32).collect()
});

pub fn check_bandwidth(bandwidth: f64) -> Result<(), EstimatorError> {
    if bandwidth > 0.0 && bandwidth <= 1.0 {
        return Ok(());
    }
    Err(EstimatorError::Bandwidth(format!(
        "under `adaptive` it must be above 0 and at most 1, not {bandwidth}; \
         for a bandwidth in Kendall's tau, set `estimator` to `triangular`"
    )))
}

/// The kernel keeps part of a draw's own noise and replaces the rest by Gumbel noise of the same variance.
#[derive(Clone, Copy, PartialEq)]
pub struct Smoothing {
    /// √(1 − bandwidth²).
    kept: f32,
    /// Log weight for each unit of hidden score.
    pub(super) sharpness: f32,
}

impl Smoothing {
    /// Near bandwidth 0 each draw keeps its own order; at 1 only its taste is kept.
    pub fn new(bandwidth: f64, factors: &Factors) -> Self {
        let sharpness = (GUMBEL_DEVIATION / (bandwidth * f64::from(factors.deviation()))).min(1e6);
        Self { kept: (1.0 - bandwidth * bandwidth).sqrt() as f32, sharpness: sharpness as f32 }
    }

    pub(super) fn key(&self) -> u32 {
        self.sharpness.to_bits()
    }

    pub(super) fn score(&self, fitted: f32, completed: f32) -> f32 {
        fitted + self.kept * (completed - fitted)
    }
}

/// The hidden score of one of a person's own items.
#[derive(Clone, Copy)]
pub(super) struct OwnScore {
    mean: f32,
    deviation: f16,
    /// Whether it comes from comparisons, whose fresh noise the kernel stands for, so that the mean is not smoothed.
    is_lasting: bool,
}

impl OwnScore {
    /// `at` is a position among the person's items.
    pub fn of(folded: &FoldedUser, at: usize) -> Self {
        let is_lasting = folded.only_compared(folded.observations.items[at]).is_some();
        let score = if is_lasting { folded.scores.lasting(at) } else { folded.scores.score(at) };
        let Factors { noise, lasting, .. } = *folded.factors;
        let beyond_kernel =
            || ((1.0 - lasting - KERNEL_SHARE) * noise + score.variance).max(0.0) / (1.0 - KERNEL_SHARE);
        let variance = if is_lasting { beyond_kernel() } else { score.variance };
        Self { mean: score.mean, deviation: f16::from_f32(variance.sqrt()), is_lasting }
    }

    /// In a draw whose taste gives the item the value `fitted`, and whose standard `noise` for it is this.
    pub fn smoothed(&self, smoothing: Smoothing, fitted: f32, noise: f32) -> f32 {
        let centre = if self.is_lasting { self.mean } else { fitted };
        smoothing.score(centre, self.mean + self.deviation.to_f32_const() * noise)
    }
}

/// Draws of taste, each with a key for the noise that it adds to each item.
#[derive(Default)]
pub(super) struct Tastes {
    regressors: Vec<Vector>,
    biases: Vec<f32>,
    keys: Vec<u64>,
}

pub(super) fn white_noise(random: &mut Random) -> Vector {
    Vector::from_fn(|_| random.normal() as f32)
}

/// For each key, a standard normal value that depends on it and on the item alone.
pub(super) fn item_noise(keys: impl Iterator<Item = u64>, item: u32) -> Vec<f32> {
    let (normals, item) = (&NORMALS[..1 << TABLE_BITS], mix(u64::from(item) + 1));
    keys.map(|key| normals[(mix(key ^ item) >> (64 - TABLE_BITS)) as usize]).collect()
}

impl Tastes {
    pub fn push(&mut self, taste: &Vector, key: u64) {
        self.regressors.push(regressor(taste));
        self.biases.push(taste[BIAS]);
        self.keys.push(key);
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// Each draw's fitted score for an item, and its standard noise.
    pub fn scores(&self, factors: &Factors, item: u32, draws: std::ops::Range<usize>) -> (Vec<f32>, Vec<f32>) {
        let mut fitted = dot_all(small::flat(&self.regressors[draws.clone()]), &factors.items[item as usize].0);
        fitted.iter_mut().zip(&self.biases[draws.clone()]).for_each(|(score, bias)| *score += bias);
        (fitted, item_noise(self.keys[draws].iter().copied(), item))
    }
}
