//! How a person would rank items: a hidden score for each, from factors learned on all users. See docs/model.md.

mod exposure;
mod factors;
mod forecaster;
mod incidence;
mod intervals;

use std::io;

pub use factors::{Factors, OFFSET, regressor};
pub use forecaster::{Belief, Forecaster};
pub use incidence::members;
pub use intervals::{OwnScale, hidden_score};
use rayon::prelude::*;

use self::exposure::{Exposure, normalise};
use self::factors::TASTES;
use self::incidence::Incidence;
use self::intervals::Bounds;
use super::AdaptiveSettings;
use crate::binary::{Decoder, Encoder};
use crate::dataset::{Dataset, Scale};
use crate::numeric::dense::Table;
use crate::numeric::gather::dot;
use crate::progress::{Cancelled, Progress};
use crate::ranking::Person;

/// The part of two items' similarity that comes from how they are ranked, as against by whom.
const TASTE_SHARE: f32 = 0.4;

pub struct Taste {
    exposure: Exposure,
    pub factors: Factors,
    scale: Scale,
    item_counts: Vec<u32>,
    anyone: Belief,
}

impl Taste {
    pub fn fit(data: &Dataset, settings: &AdaptiveSettings, progress: &dyn Progress) -> Result<Self, Cancelled> {
        let members = members(data);
        let incidence = Incidence::new(data, &members);
        let exposure = Exposure::fit(&incidence, settings, progress)?;
        let bounds = |&user: &u32| {
            let person = data.person(user);
            OwnScale::new(&person, data.scale()).bounds(&person)
        };
        let bounds: Vec<Bounds> = members.par_iter().map(bounds).collect();
        let users = Table::from_rows(members.len(), exposure.dims() + 1, |member, features| {
            let items = incidence.rows[member];
            features.copy_from_slice(&exposure.user_features(&exposure.project(items), items.len()));
        });
        let features = (users, &exposure.item_features(data.item_counts()));
        Ok(Self::new(data, Factors::fit(&incidence, &bounds, features, settings, progress)?, exposure))
    }

    fn new(data: &Dataset, factors: Factors, exposure: Exposure) -> Self {
        let (scale, item_counts) = (data.scale().clone(), data.item_counts().to_vec());
        Self { anyone: Belief::of_anyone(&factors), exposure, factors, scale, item_counts }
    }

    /// Places a person, with no refit. One who has given no order is nobody in particular.
    pub fn forecaster<'a>(&'a self, person: &'a Person) -> Forecaster<'a> {
        let scale = OwnScale::new(person, &self.scale);
        if person.is_empty() {
            return Forecaster {
                factors: &self.factors,
                person,
                scale,
                belief: self.anyone.clone(),
                scores: Vec::new(),
            };
        }
        let features = self.exposure.user_features(&self.exposure.project(person.items()), person.len());
        let placed = self.factors.place(person.items(), &scale.bounds(person), &features);
        let belief = Belief { mean: placed.mean, covariance: placed.covariance };
        Forecaster { factors: &self.factors, person, scale, belief, scores: placed.scores }
    }

    /// Every item's similarity to `item`, from −1 to 1. It shrinks towards 0 for an item with few raters.
    pub fn similarities(&self, item: u32) -> Vec<f32> {
        let position = |item: usize| {
            let mut taste = self.factors.items[item][..TASTES].to_vec();
            normalise(&mut taste, 1.0);
            (self.exposure.direction(item), taste)
        };
        let own = position(item as usize);
        let similarity = |(other, &count): (usize, &u32)| {
            let (seen, liked) = position(other);
            let cosine = (1.0 - TASTE_SHARE) * dot(&own.0, &seen) + TASTE_SHARE * dot(&own.1, &liked);
            cosine * count as f32 / (count as f32 + 5.0)
        };
        self.item_counts.iter().enumerate().map(similarity).collect()
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        self.factors.encode(out)?;
        self.exposure.encode(out)
    }

    pub fn decode(data: &Dataset, source: &mut Decoder) -> io::Result<Self> {
        Ok(Self::new(data, Factors::decode(source)?, Exposure::decode(source)?))
    }
}
