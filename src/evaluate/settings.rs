//! What one run of the experiments is asked for.

use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub struct Settings {
    pub seed: u64,
    /// The most users that a model is trained on.
    pub train_users: usize,
    /// The most users whose hidden items are predicted.
    pub test_users: usize,
    /// The most items that a test user shows.
    pub given: Option<usize>,
    /// The ids of the experiments to run. None at all means every one.
    pub only: Vec<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { seed: 0, train_users: 20_000, test_users: 2_000, given: None, only: Vec::new() }
    }
}
