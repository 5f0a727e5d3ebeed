//! The default estimator: rankings are completed by a taste model learned from all users. See docs/model.md.

mod events;
mod list;
mod picks;
mod settings;
mod similar;
mod taste;
#[cfg(test)]
pub(crate) mod tests;
mod view;

use std::io;
use std::sync::Arc;

pub use events::{Draws, Mixture, Population};
pub use picks::{Mix, Picks, StandIns};
pub use settings::AdaptiveSettings;
pub use similar::Relation;
pub use taste::Forecaster;
pub use view::View;

use self::events::Smoothing;
use self::taste::Taste;
use super::EstimatorError;
use crate::binary::{Decoder, Encoder};
use crate::dataset::Dataset;
use crate::progress::{Cancelled, Progress};
use crate::ranking::Person;

pub struct Adaptive {
    data: Arc<Dataset>,
    settings: AdaptiveSettings,
    picks: Picks,
    taste: Taste,
    population: Population,
}

impl Adaptive {
    /// The result depends on the data and the settings, and not on the number of threads.
    pub fn fit(data: Arc<Dataset>, settings: &AdaptiveSettings, progress: &dyn Progress) -> Result<Self, Cancelled> {
        let picks = Picks::fit(&data, settings, progress)?;
        let taste = Taste::fit(&data, settings, progress)?;
        progress.report("completing rankings", 0, 1)?;
        Ok(Self::assemble(data, settings, picks, taste))
    }

    fn assemble(data: Arc<Dataset>, settings: &AdaptiveSettings, picks: Picks, taste: Taste) -> Self {
        let draws = Draws { at_least: settings.draws, most_users: settings.sampled_users, seed: settings.seed };
        let population = Population::new(&data, &taste::members(&data), &taste.factors, draws);
        Self { settings: settings.clone(), population, picks, taste, data }
    }

    pub fn picks(&self) -> &Picks {
        &self.picks
    }

    /// How a person would rank any item. `None` if the data has events and no order.
    pub fn forecaster<'a>(&'a self, person: &'a Person) -> Option<Forecaster<'a>> {
        (self.data.has_order() || self.data.event_count() == 0).then(|| self.taste.forecaster(person))
    }

    /// The estimator at a bandwidth, or at the configured one.
    pub fn view(&self, bandwidth: Option<f64>) -> Result<View<'_>, EstimatorError> {
        Ok(View::new(self, self.smoothing(bandwidth)?))
    }

    fn smoothing(&self, bandwidth: Option<f64>) -> Result<Smoothing, EstimatorError> {
        Smoothing::new(bandwidth.unwrap_or(self.settings.bandwidth), &self.taste.factors)
    }

    /// The completions that `probability` sums over.
    pub fn population(&self) -> &Population {
        &self.population
    }

    /// Other completions of the same users, for an analysis that needs more of them.
    pub fn redraw(&self, draws: Draws) -> Population {
        Population::new(&self.data, &taste::members(&self.data), &self.taste.factors, draws)
    }

    /// Completions of this model as Plackett-Luce components.
    pub fn mixture<'a>(
        &'a self,
        population: &'a Population,
        bandwidth: Option<f64>,
    ) -> Result<impl Mixture + 'a, EstimatorError> {
        Ok(population.smoothed(&self.taste.factors, self.smoothing(bandwidth)?))
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        self.picks.encode(out)?;
        self.taste.encode(out)
    }

    /// `data` and `settings` are those of the model that was encoded.
    pub fn decode(data: Arc<Dataset>, settings: &AdaptiveSettings, source: &mut Decoder) -> io::Result<Self> {
        let picks = Picks::decode(data.catalogue(), source)?;
        let taste = Taste::decode(&data, source)?;
        Ok(Self::assemble(data, settings, picks, taste))
    }
}
