//! What the experiments share: the data, the split of its users, and the models fitted to all training users.

use std::cell::OnceCell;
use std::sync::Arc;

use super::holdout::Holdout;
use super::round::{Round, Setup};
use super::settings::Settings;
use super::stop::Stop;
use crate::dataset::Dataset;
use crate::progress::Progress;

pub struct Study<'a> {
    pub data: Arc<Dataset>,
    pub settings: &'a Settings,
    pub progress: &'a dyn Progress,
    holdout: OnceCell<Result<Holdout, Stop>>,
    full_round: OnceCell<Result<Round, Stop>>,
}

impl<'a> Study<'a> {
    pub fn new(data: Arc<Dataset>, settings: &'a Settings, progress: &'a dyn Progress) -> Self {
        Self { data, settings, progress, holdout: OnceCell::new(), full_round: OnceCell::new() }
    }

    pub fn holdout(&self) -> Result<&Holdout, Stop> {
        self.holdout.get_or_init(|| Holdout::new(&self.data, self.settings)).as_ref().map_err(Stop::clone)
    }

    /// The models of `size` training users.
    pub fn round(&self, size: usize) -> Result<Round, Stop> {
        Round::new(
            &Setup { data: &self.data, holdout: self.holdout()?, settings: self.settings, progress: self.progress },
            size,
        )
    }

    /// The models of all training users.
    pub fn full_round(&self) -> Result<&Round, Stop> {
        let round = || self.round(self.holdout()?.training.len());
        self.full_round.get_or_init(round).as_ref().map_err(Stop::clone)
    }
}

/// 10, 30, 100, 300 and so on from `min_size`, ending with `all`.
pub fn training_sizes(min_size: usize, all: usize) -> Vec<usize> {
    let round_numbers = (1..9).flat_map(|power| [1, 3].map(|digit| digit * 10usize.pow(power)));
    round_numbers.filter(|size| (min_size..=all / 2).contains(size)).chain([all]).collect()
}
