//! The fitted model: its picks, and its orderings if the data has any.

use std::io;
use std::sync::Arc;

use super::behaviour;
use super::orderings::{self, OrderingModel};
use super::picks::Picks;
use super::settings::AdaptiveSettings;
use crate::binary::{Decoder, Encoder};
use crate::dataset::{Dataset, Scale};
use crate::progress::{Cancelled, Progress};

pub struct Adaptive {
    pub(super) data: Arc<Dataset>,
    pub(super) settings: AdaptiveSettings,
    pub(super) picks: Picks,
    /// `None` if the data has events and no stated preference.
    pub(super) orderings: Option<OrderingModel>,
    /// `None` unless the events reach two depths or more.
    pub(super) behaviour: Option<OrderingModel>,
}

impl Adaptive {
    /// The result depends on the data and the settings, and not on the number of threads.
    pub fn fit(data: Arc<Dataset>, settings: &AdaptiveSettings, progress: &dyn Progress) -> Result<Self, Cancelled> {
        let picks = Picks::fit(&data, settings, progress)?;
        let orderings = OrderingModel::fit(&data, settings, progress)?;
        let behaviour = behaviour::fit(&data, settings, progress)?;
        Ok(Self { data, settings: settings.clone(), picks, orderings, behaviour })
    }

    pub fn picks(&self) -> &Picks {
        &self.picks
    }

    pub fn settings(&self) -> &AdaptiveSettings {
        &self.settings
    }

    /// The scores that exist, without strays, and how often each is given.
    pub fn scale(&self) -> &Scale {
        self.orderings.as_ref().map_or(self.data.scale(), |orderings| &orderings.taste.shared.scale)
    }

    /// How many ratings have a score that is not on the `scale`.
    pub fn stray_ratings(&self) -> u64 {
        self.orderings.as_ref().map_or(0, |orderings| orderings.taste.shared.strays)
    }

    /// The users that a decoded model needs in its data to give the same answers, ascending.
    pub fn sampled_users(&self) -> Vec<u32> {
        orderings::sample(&self.data, self.settings.sampled_users, self.settings.seed)
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        self.picks.encode(out)?;
        OrderingModel::encode(self.orderings.as_ref(), out)?;
        behaviour::encode(self.behaviour.as_ref(), out)
    }

    /// `settings` are those of the model that was encoded, and `data` has its catalogue and its `sampled_users`.
    pub fn decode(data: Arc<Dataset>, settings: &AdaptiveSettings, source: &mut Decoder) -> io::Result<Self> {
        let picks = Picks::decode(data.catalogue(), source)?;
        let orderings = OrderingModel::decode(&data, settings, source)?;
        let behaviour = behaviour::decode(settings, source)?;
        Ok(Self { data, settings: settings.clone(), picks, orderings, behaviour })
    }
}
