use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::estimator::DeclaredScale;

use crate::ranking::{EventKinds, default_event_weights, default_undoing_events, undoing_rule};

/// The setting `model.preference`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DefaultPreference {
    /// Stated preferences if the data has any, and otherwise behaviour.
    Auto,
    Stated,
    Behaviour,
}

/// The `[model]` table of config/default.toml, which says what each field means.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct AdaptiveSettings {
    pub seed: u64,
    pub sweeps: usize,
    pub exposure_dims: usize,
    pub neighbours: usize,
    pub bandwidth: f64,
    pub draws: usize,
    pub sampled_users: usize,
    pub preference: DefaultPreference,
    /// The top-level setting `scale`.
    #[serde(skip)]
    pub scale: DeclaredScale,
    pub event_weights: BTreeMap<String, f32>,
    pub undoing_events: Vec<String>,
    /// Made of those two.
    #[serde(skip)]
    pub event_kinds: EventKinds,
}

impl Default for AdaptiveSettings {
    fn default() -> Self {
        Self {
            seed: 0,
            sweeps: 10,
            exposure_dims: 64,
            neighbours: 0,
            bandwidth: 0.0,
            draws: 4000,
            sampled_users: 20_000,
            preference: DefaultPreference::Auto,
            scale: DeclaredScale::Any,
            event_weights: default_event_weights(),
            undoing_events: default_undoing_events(),
            event_kinds: EventKinds::default(),
        }
    }
}

impl AdaptiveSettings {
    /// `None` if the bandwidth is to be learned.
    pub fn fixed_bandwidth(&self) -> Option<f64> {
        (self.bandwidth > 0.0).then_some(self.bandwidth)
    }

    /// The first field that is out of range, and its range.
    pub fn out_of_range(&self) -> Option<(&'static str, &'static str)> {
        let checks = [
            ((1..=1000).contains(&self.sweeps), "sweeps", "from 1 to 1000"),
            (
                (8..=256).contains(&self.exposure_dims) && self.exposure_dims.is_multiple_of(8),
                "exposure_dims",
                "a multiple of 8, from 8 to 256",
            ),
            (self.neighbours <= 100_000, "neighbours", "at most 100000"),
            ((0.0..=1.0).contains(&self.bandwidth), "bandwidth", "from 0 to 1"),
            ((1..=10_000_000).contains(&self.draws), "draws", "from 1 to 10000000"),
            (self.sampled_users > 0, "sampled_users", "at least 1"),
            (self.event_weights.values().all(|weight| weight.abs() <= 100.0), "event_weights", "from -100 to 100"),
            (
                self.undoing_events.iter().all(|text| undoing_rule(text).is_some()),
                "undoing_events",
                "entries such as \"refund return: purchase\"",
            ),
        ];
        checks.into_iter().find(|check| !check.0).map(|(_, field, range)| (field, range))
    }
}
