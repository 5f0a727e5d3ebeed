//! The default estimator: rankings are completed by a taste model learned from all users. See docs/model.md.

mod belief;
mod events;
mod exposure;
mod incidence;
mod intervals;
mod lists;
mod neighbours;
mod settings;
mod similar;
mod taste;
#[cfg(test)]
pub(crate) mod tests;
mod view;

use std::io;
use std::sync::Arc;

pub use events::{Draws, Mixture, Population};
pub use lists::Recipes;
use rayon::prelude::*;
pub use settings::AdaptiveSettings;
pub use view::View;

use self::belief::{Belief, Kernels};
use self::events::Smoothing;
use self::exposure::Exposure;
use self::incidence::Incidence;
use self::intervals::{Bounds, OwnScale};
use self::lists::{Companions, Picker};
use self::taste::Taste;
use super::EstimatorError;
use crate::binary::{Decoder, Encoder};
use crate::dataset::Dataset;
use crate::numeric::dense::Table;
use crate::progress::{Cancelled, Progress};

pub struct Adaptive {
    data: Arc<Dataset>,
    settings: AdaptiveSettings,
    taste: Taste,
    picker: Picker,
    recipes: Recipes,
    kernels: Kernels,
    anyone: Belief,
    population: Population,
}

/// What is slow to learn. The rest of the model follows from it quickly.
struct Learned {
    exposure: Exposure,
    taste: Taste,
    companions: Companions,
    recipes: Recipes,
}

impl Adaptive {
    /// The result depends on the data and the settings, and not on the number of threads.
    pub fn fit(data: Arc<Dataset>, settings: &AdaptiveSettings, progress: &dyn Progress) -> Result<Self, Cancelled> {
        let members = incidence::members(&data);
        let incidence = Incidence::new(&data, &members);
        let exposure = Exposure::fit(&incidence, settings, progress)?;
        let companions = Companions::fit(&incidence, &exposure, progress)?;
        let taste = {
            let bounds = |&user: &u32| {
                let person = data.person(user);
                OwnScale::new(&person, data.scale()).bounds(&person)
            };
            let bounds: Vec<Bounds> = members.par_iter().map(bounds).collect();
            let users = Table::from_rows(members.len(), exposure.main_dims + 1, |member, features| {
                let items = incidence.rows[member];
                features.copy_from_slice(&exposure.user_features(&exposure.project(items), items.len()));
            });
            Taste::fit(&incidence, &bounds, (users, &exposure.item_features(data.item_counts())), settings, progress)?
        };
        drop(incidence);
        let recipes = lists::choose_recipes(&data, &members, (&exposure, &taste), settings, progress)?;
        progress.report("completing rankings", 0, 1)?;
        Ok(Self::assemble(data, settings, Learned { exposure, taste, companions, recipes }))
    }

    fn assemble(data: Arc<Dataset>, settings: &AdaptiveSettings, learned: Learned) -> Self {
        let (Learned { exposure, taste, companions, recipes }, members) = (learned, incidence::members(&data));
        let draws = Draws { at_least: settings.draws, most_users: settings.sampled_users, seed: settings.seed };
        let population = Population::new(&data, &members, &taste, draws);
        Self {
            picker: Picker::new(&data, (members, &taste.users), data.item_counts(), exposure, companions),
            kernels: Kernels::new(&taste),
            anyone: Belief::of_anyone(&taste),
            settings: settings.clone(),
            population,
            recipes,
            taste,
            data,
        }
    }

    pub fn recipes(&self) -> &Recipes {
        &self.recipes
    }

    /// The estimator at a bandwidth, or at the configured one.
    pub fn view(&self, bandwidth: Option<f64>) -> Result<View<'_>, EstimatorError> {
        Ok(View::new(self, self.smoothing(bandwidth)?))
    }

    fn smoothing(&self, bandwidth: Option<f64>) -> Result<Smoothing, EstimatorError> {
        Smoothing::new(bandwidth.unwrap_or(self.settings.bandwidth), &self.taste)
    }

    /// The completions that `probability` sums over.
    pub fn population(&self) -> &Population {
        &self.population
    }

    /// Other completions of the same users, for an analysis that needs more of them.
    pub fn redraw(&self, draws: Draws) -> Population {
        Population::new(&self.data, &self.picker.members, &self.taste, draws)
    }

    /// Completions of this model as Plackett-Luce components.
    pub fn mixture<'a>(
        &'a self,
        population: &'a Population,
        bandwidth: Option<f64>,
    ) -> Result<impl Mixture + 'a, EstimatorError> {
        Ok(population.smoothed(&self.taste, self.smoothing(bandwidth)?))
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        self.picker.exposure.encode(out)?;
        self.taste.encode(out)?;
        self.picker.companions.encode(out)?;
        out.json(&self.recipes)
    }

    /// `data` and `settings` are those of the model that was encoded.
    pub fn decode(data: Arc<Dataset>, settings: &AdaptiveSettings, source: &mut Decoder) -> io::Result<Self> {
        let (exposure, taste) = (Exposure::decode(source)?, Taste::decode(source)?);
        let learned = Learned { exposure, taste, companions: Companions::decode(source)?, recipes: source.json()? };
        Ok(Self::assemble(data, settings, learned))
    }
}
