//! The taste model as a whole: its fit, and what is kept of it. Nothing in it grows with the users.

use std::io;

use rayon::prelude::*;

use super::exposure::{Exposure, normalise};
use super::factors::{BIAS, FACTORS, Factors, Fit, Training};
use super::favourites::training_person;
use super::fold_in::{FoldIn, FoldedUser};
use super::forecaster::Forecaster;
use super::incidence::{Incidence, members};
use super::item_noise::ItemNoises;
use super::neighbours::{self, Neighbours, Residuals, Response};
use super::observations::Observations;
use super::strengths::{Precision, Strengths};
use super::totals::ItemTotals;
use crate::binary::{Decoder, Encoder};
use crate::dataset::{Dataset, Scale};
use crate::estimator::adaptive::AdaptiveSettings;
use crate::estimator::adaptive::picks::ColdStart;
use crate::estimator::scale::{SharedScale, large_size};
use crate::numeric::gather::dot;
use crate::numeric::small;
use crate::progress::{Cancelled, Progress};
use crate::ranking::Person;

/// The part of two items' similarity that comes from how they are ranked, as against by whom.
const TASTE_SHARE: f32 = 0.4;
/// An item's factors count half in its similarities where they explain this much variance, as a share of the noise.
const FAINT_FACTORS: f32 = 0.005;
/// A user with up to this many items always counts in full.
const FULL_INFLUENCE: usize = 500;

pub struct Taste {
    pub factors: Factors,
    pub shared: SharedScale,
    pub totals: ItemTotals,
    /// Of the items' strengths.
    pub precision: Precision,
    exposure: Exposure,
    pub neighbours: Neighbours,
    pub response: Response,
    pub noises: ItemNoises,
}

/// How much each user counts for the items: less than 1 for one who has far more of them than almost anybody.
fn influences(people: &[Observations]) -> Vec<f32> {
    let max_items = (2 * large_size(people.iter().map(|own| own.items.len()))).max(FULL_INFLUENCE);
    people.iter().map(|own| (max_items as f32 / own.items.len() as f32).min(1.0)).collect()
}

impl Taste {
    pub fn fit(data: &Dataset, settings: &AdaptiveSettings, progress: &dyn Progress) -> Result<Self, Cancelled> {
        let members = members(data);
        let shared = SharedScale::of(data, &settings.scale);
        let person = |user: u32| training_person(data, user, settings.seed);
        let observe =
            |&user: &u32| Observations::new(&person(user), data.row(user).items, &shared.scale, data.item_count());
        let people: Vec<Observations> = members.par_iter().map(observe).collect();
        let incidence = Incidence::new(people.iter().map(|own| &*own.items).collect(), data.item_count());
        let chosen: Vec<&[u32]> = members.iter().map(|&user| data.row(user).items).collect();
        let exposure = Exposure::fit(&incidence, &chosen, settings, progress)?;
        progress.report("fitting strengths", 0, 0)?;
        let strengths = Strengths::fit(&people, data.item_count());
        let training = Training { incidence: &incidence, people: &people, exposure: &exposure, chosen: &chosen };
        let mut fit = Fit::new(training, &strengths, settings);

        // Held-out users are fitted like the others, but the items learn from them only once the neighbours are tuned.
        let influences = influences(&people);
        let held_out = neighbours::held_out(&people, settings.seed);
        let of_training = influences.iter().zip(&held_out).map(|(&influence, &out)| if out { 0.0 } else { influence });
        let last_sweeps = settings.sweeps.div_ceil(4);
        fit.sweep(settings.sweeps - last_sweeps, &of_training.collect::<Vec<_>>(), progress)?;
        let residuals = people.par_iter().enumerate().map(|(member, own)| {
            Residuals::new(
                &own.items,
                &fit.hidden_scores(member).bounded_residuals(),
                fit.factors().deviation(),
                held_out[member],
            )
        });
        let found = neighbours::fit(&residuals.collect::<Vec<_>>(), &incidence.item_counts, progress)?;
        let tested: Vec<Person> =
            members.iter().zip(&held_out).filter(|own| *own.1).map(|own| person(*own.0)).collect();
        let fold_in = FoldIn { factors: fit.factors(), exposure: &exposure, scale: &shared.scale };
        let response = neighbours::tune(&fold_in, &found.of_training, &tested);
        fit.sweep(last_sweeps, &influences, progress)?;

        let factors = fit.finish();
        let totals = if data.favourite_count() == 0 {
            ItemTotals::of(&people, data.item_count())
        } else {
            // The negative samples for the favourites do not count as the user's own items.
            let stated = |&user: &u32| {
                Observations::new(&data.person(user), data.row(user).items, &shared.scale, data.item_count())
            };
            ItemTotals::of(&members.par_iter().map(stated).collect::<Vec<_>>(), data.item_count())
        };
        let fold_in = FoldIn { factors: &factors, exposure: &exposure, scale: &shared.scale };
        let noises = ItemNoises::fit(&fold_in, data, &members);
        Ok(Self {
            factors,
            shared,
            totals,
            precision: strengths.precision,
            exposure,
            neighbours: found.of_all,
            response,
            noises,
        })
    }

    /// Fits one person with the items held fixed. Someone with no stated preference gets the population's prior.
    pub fn fold_in<'a>(&'a self, person: &'a Person) -> FoldedUser<'a> {
        FoldIn { factors: &self.factors, exposure: &self.exposure, scale: &self.shared.scale }.fold_in(person)
    }

    pub fn forecaster<'a>(&'a self, person: &'a Person, cold_start: ColdStart<'a>) -> Forecaster<'a> {
        Forecaster::new(self, self.fold_in(person), cold_start)
    }

    /// From 0 to 1: how far the item's factors say who likes it. With little data they stay at the average item's,
    /// and their direction means nothing.
    fn factor_weight(&self, item: u32) -> f32 {
        let factors = &self.factors;
        let mut offset = factors.items[item as usize].plus(-1.0, &factors.any_item.mean);
        offset[BIAS] = 0.0;
        let variance = small::quadratic(&factors.anyone.covariance, &offset).max(0.0);
        variance / (variance + FAINT_FACTORS * factors.noise)
    }

    /// Every item's similarity to `item`, from −1 to 1. It shrinks towards 0 for an item with few raters. As far as
    /// the factors are faint, the residual neighbours say which items are rated alike.
    pub fn similarities(&self, item: u32) -> Vec<f32> {
        let factor_weight = self.factor_weight(item);
        let position = |item: usize| {
            let mut taste = self.factors.items[item][..FACTORS].to_vec();
            normalise(&mut taste);
            (self.exposure.direction(item), taste)
        };
        let own = position(item as usize);
        let similarity = |(other, &count): (usize, &u32)| {
            let (seen, liked) = position(other);
            let cosine = (1.0 - TASTE_SHARE) * dot(&own.0, &seen) + TASTE_SHARE * factor_weight * dot(&own.1, &liked);
            cosine * count as f32 / (count as f32 + 5.0)
        };
        let mut scores: Vec<f32> = self.totals.users.iter().enumerate().map(similarity).collect();
        for (other, strength) in self.neighbours.of(item) {
            let score = &mut scores[other as usize];
            *score += (1.0 - *score) * (1.0 - factor_weight) * strength;
        }
        scores
    }

    /// The removed items are like the average one, and are nobody's neighbours.
    pub fn without(&self, is_removed: &[bool]) -> Self {
        Self {
            factors: self.factors.without(is_removed),
            shared: SharedScale { scale: self.shared.scale.clone(), strays: self.shared.strays },
            totals: self.totals.without(is_removed),
            precision: self.precision.clone(),
            exposure: self.exposure.without(is_removed),
            neighbours: self.neighbours.without(is_removed),
            response: self.response,
            noises: self.noises.without(is_removed),
        }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        self.factors.encode(out)?;
        out.json(&self.shared.scale.histogram().collect::<Vec<_>>())?;
        out.value(self.shared.strays)?;
        self.totals.encode(out)?;
        self.precision.encode(out)?;
        self.exposure.encode(out)?;
        self.neighbours.encode(out)?;
        out.value(self.response)?;
        self.noises.encode(out)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self {
            factors: Factors::decode(source)?,
            shared: SharedScale { scale: Scale::new(source.json::<Vec<_>>()?.into_iter()), strays: source.value()? },
            totals: ItemTotals::decode(source)?,
            precision: Precision::decode(source)?,
            exposure: Exposure::decode(source)?,
            neighbours: Neighbours::decode(source)?,
            response: source.value()?,
            noises: ItemNoises::decode(source)?,
        })
    }
}
