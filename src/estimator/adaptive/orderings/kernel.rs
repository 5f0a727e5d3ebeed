//! The population's kernel, fitted so that its answers approach the observed counts as users are added.
//!
//! Whole orders need smoothing, and smoothing biases the simple marginals. So the bandwidth is learned, and the
//! smoothed completions are then raked to the margins. Whatever error remains is closed by giving a share to the same
//! completions unsmoothed.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::bandwidth;
use super::completions::Completions;
use super::margins::{Columns, Target, raked_items, targets};
use super::raking::{self, Tilt};
use super::smoothing::Smoothing;
use crate::binary::{Decoder, Encoder};
use crate::dataset::Dataset;
use crate::estimator::adaptive::taste::Taste;

/// A bandwidth at which a completion keeps its own order.
const UNSMOOTHED: f64 = 1e-4;
/// The error that a margin may keep, in units of its slack.
const TOLERANCE: f64 = 1.8;

/// All the completions at one bandwidth.
#[derive(Clone, Serialize, Deserialize)]
pub struct Layer {
    bandwidth: f64,
    share: f64,
    /// What is added to the log weights of the raked items, by ascending item.
    offsets: Vec<(u32, f32)>,
    tilts: Vec<Tilt>,
}

impl Layer {
    fn plain(bandwidth: f64) -> Self {
        Self { bandwidth, share: 1.0, offsets: Vec::new(), tilts: Vec::new() }
    }

    pub fn log_weights(&self, completions: &Completions, taste: &Taste, item: u32, part: Range<usize>) -> Vec<f32> {
        let smoothing = Smoothing::new(self.bandwidth, &taste.factors);
        let mut log_weights = completions.log_weights(taste, item, part, smoothing);
        if let Ok(at) = self.offsets.binary_search_by_key(&item, |offset| offset.0) {
            log_weights.iter_mut().for_each(|weight| *weight += self.offsets[at].1);
        }
        log_weights
    }

    fn columns(&self, completions: &Completions, taste: &Taste, items: &[u32]) -> Columns {
        let column = |&item: &u32| self.log_weights(completions, taste, item, 0..completions.len());
        Columns::new(items.par_iter().map(column).collect())
    }
}

pub struct Kernel {
    /// The raked items, ascending. A margin names them by their positions here.
    items: Vec<u32>,
    layers: Arc<[Layer]>,
}

/// The greatest distance of a margin from its target, in units of its slack.
fn worst_error(targets: &[Target], columns: &Columns, tilts: &[Tilt]) -> f64 {
    let errors = raking::errors(targets, columns, &raking::shares(columns, tilts));
    targets.iter().zip(errors).map(|(target, error)| error.abs() / target.slack).fold(0.0, f64::max)
}

impl Kernel {
    /// One bandwidth, with no raking.
    pub fn plain(bandwidth: f64) -> Self {
        Self { items: Vec::new(), layers: Arc::new([Layer::plain(bandwidth)]) }
    }

    /// `completions` are those of `users`, who are a sample of the data.
    pub fn fit(data: &Dataset, users: &[u32], completions: &Completions, taste: &Taste) -> Self {
        let items = raked_items(taste);
        if items.len() < 2 || users.is_empty() {
            return Self::plain(bandwidth::DEFAULT);
        }
        let columns_at = |bandwidth: f64| Layer::plain(bandwidth).columns(completions, taste, &items);
        let unsmoothed = columns_at(UNSMOOTHED);
        let held_out = bandwidth::held_out(data, users, &items, completions, &unsmoothed);
        let mut smooth = Layer::plain(bandwidth::learn(&held_out, columns_at));

        let targets = targets(data, taste.totals.members, &items, &unsmoothed);
        let unraked = columns_at(smooth.bandwidth);
        if worst_error(&targets, &unraked, &[]) <= TOLERANCE {
            return Self::plain(smooth.bandwidth);
        }
        let offsets = raking::offsets(&targets, &unraked);
        let columns = unraked.shifted(&offsets);
        smooth.offsets = items.iter().copied().zip(offsets).collect();
        smooth.tilts = raking::tilts(&targets, &columns);
        let error = worst_error(&targets, &columns, &smooth.tilts);
        if error <= TOLERANCE {
            return Self { items, layers: Arc::new([smooth]) };
        }

        // The unsmoothed completions miss a target only where their users are a sample of those who were counted.
        let mut sharp = Layer::plain(UNSMOOTHED);
        sharp.tilts = raking::tilts(&targets, &unsmoothed);
        let left = worst_error(&targets, &unsmoothed, &sharp.tilts).min(TOLERANCE / 2.0);
        smooth.share = (TOLERANCE - left) / (error - left);
        sharp.share = 1.0 - smooth.share;
        Self { items, layers: Arc::new([smooth, sharp]) }
    }

    pub fn layers(&self) -> Arc<[Layer]> {
        self.layers.clone()
    }

    /// The share of each of `completions` in each layer, layer after layer. They need not be the fitted ones.
    pub fn shares(&self, completions: &Completions, taste: &Taste) -> Vec<f32> {
        if completions.len() == 0 {
            return vec![1.0];
        }
        let mut shares = Vec::with_capacity(self.layers.len() * completions.len());
        for layer in self.layers.iter() {
            let within = if layer.tilts.is_empty() {
                vec![(completions.len() as f32).recip(); completions.len()]
            } else {
                raking::shares(&layer.columns(completions, taste, &self.items), &layer.tilts)
            };
            shares.extend(within.iter().map(|share| share * layer.share as f32));
        }
        shares
    }

    pub fn without(&self, is_removed: &[bool]) -> Self {
        let mut layers = self.layers.to_vec();
        for layer in &mut layers {
            layer.offsets.retain(|offset| !is_removed[offset.0 as usize]);
        }
        Self { items: self.items.clone(), layers: layers.into() }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.items)?;
        out.json(&self.layers)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self { items: source.array()?, layers: source.json()? })
    }
}
