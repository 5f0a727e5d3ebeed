//! A second preference model, fitted to how far users went with each item, and the choice between the two.

use std::borrow::Cow;
use std::io;
use std::sync::Arc;

use super::model::Adaptive;
use super::orderings::OrderingModel;
use super::picks::ColdStart;
use super::settings::{AdaptiveSettings, DefaultPreference};
use super::taste::{Forecaster, Outcomes};
use crate::binary::{Decoder, Encoder};
use crate::dataset::Dataset;
use crate::estimator::{DeclaredScale, EstimatorError};
use crate::progress::{Cancelled, Progress};
use crate::ranking::{Person, PreferenceSource};

/// `None` unless the events of `data` reach two depths or more.
pub(super) fn fit(
    data: &Dataset,
    settings: &AdaptiveSettings,
    progress: &dyn Progress,
) -> Result<Option<OrderingModel>, Cancelled> {
    let Some(depths) = data.behaviour(&settings.event_kinds) else { return Ok(None) };
    // Every depth is a level, so that a rare purchase is not taken for a stray score.
    let scale = DeclaredScale::List(depths.scale().scores().to_vec());
    OrderingModel::fit(&Arc::new(depths), &AdaptiveSettings { scale, ..settings.clone() }, progress)
}

/// It holds its own sample of the users, who need not be those with stated preferences.
pub(super) fn encode(model: Option<&OrderingModel>, out: &mut Encoder) -> io::Result<()> {
    out.optional(model, |model, out| {
        model.sampled_data().encode(out)?;
        OrderingModel::encode(Some(model), out)
    })
}

pub(super) fn decode(settings: &AdaptiveSettings, source: &mut Decoder) -> io::Result<Option<OrderingModel>> {
    let model = source.optional(|source| {
        let depths = Arc::new(Dataset::decode(source)?);
        OrderingModel::decode(&depths, settings, source)
    })?;
    Ok(model.flatten())
}

impl Adaptive {
    /// What a request goes by unless it chooses. The data may lack it.
    pub fn default_preference(&self) -> PreferenceSource {
        match self.settings.preference {
            DefaultPreference::Behaviour => PreferenceSource::Behaviour,
            DefaultPreference::Auto if self.orderings.is_none() && self.behaviour.is_some() => {
                PreferenceSource::Behaviour
            }
            DefaultPreference::Auto | DefaultPreference::Stated => PreferenceSource::Stated,
        }
    }

    /// Those of the `default_preference`.
    pub fn orderings(&self) -> Result<&OrderingModel, EstimatorError> {
        self.orderings_by(self.default_preference())
    }

    pub fn orderings_by(&self, preference: PreferenceSource) -> Result<&OrderingModel, EstimatorError> {
        match (preference, &self.orderings, &self.behaviour) {
            (PreferenceSource::Stated, Some(model), _) | (PreferenceSource::Behaviour, _, Some(model)) => Ok(model),
            (_, None, None) => Err(EstimatorError::NoOrder),
            (PreferenceSource::Stated, None, Some(_)) => Err(EstimatorError::NoStatedPreference),
            (PreferenceSource::Behaviour, Some(_), None) => Err(EstimatorError::NoBehaviour),
        }
    }

    /// The person as the model of this preference reads them.
    pub fn person_by<'a>(&self, preference: PreferenceSource, person: &'a Person) -> Cow<'a, Person> {
        match preference {
            PreferenceSource::Stated => Cow::Borrowed(person),
            PreferenceSource::Behaviour => Cow::Owned(person.behaviour(self.data.item_count())),
        }
    }

    /// The forecasts of a list, or `None` if the data lacks this preference. `person` is from `person_by`.
    pub(super) fn forecaster<'a>(
        &'a self,
        preference: PreferenceSource,
        person: &'a Person,
        cold_start: ColdStart<'a>,
    ) -> Option<Forecaster<'a>> {
        let orderings = self.orderings_by(preference).ok()?;
        let scores = orderings.taste.shared.scale.scores();
        let outcomes = match preference {
            PreferenceSource::Stated => Outcomes::of_ratings(scores, &self.settings.scale),
            PreferenceSource::Behaviour => Outcomes::of_behaviour(scores),
        };
        Some(orderings.forecaster(person, cold_start).with_outcomes(outcomes))
    }
}
