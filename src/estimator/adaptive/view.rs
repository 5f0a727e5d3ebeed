//! The fitted model answering for one person, with no refit.

use std::borrow::Cow;

use super::Adaptive;
use super::belief::{Belief, TASTE_NEIGHBOURS};
use super::events::{self, Personal, Smoothing};
use super::intervals::{OwnScale, hidden_score};
use super::lists;
use super::neighbours::Nearest;
use crate::estimator::{
    Augmentation, Estimator, EstimatorError, Levels, ListOrder, ListQuery, Probability, Recommendation,
};
use crate::ranking::{Event, Person};

pub struct View<'a> {
    model: &'a Adaptive,
    smoothing: Smoothing,
}

/// A person among the stored users.
struct Placed {
    belief: Belief,
    nearest: Nearest,
    scores: Vec<f32>,
}

impl<'a> View<'a> {
    pub(super) fn new(model: &'a Adaptive, smoothing: Smoothing) -> Self {
        Self { model, smoothing }
    }

    fn own_scale(&self, person: &Person) -> OwnScale<'a> {
        OwnScale::new(person, self.model.data.scale())
    }

    /// `None` if there is no preference to go by, or nobody to compare it with.
    fn place(&self, person: &Person, scale: &OwnScale, neighbours: usize) -> Option<Placed> {
        let Adaptive { taste, picker, kernels, .. } = self.model;
        if person.is_empty() || picker.members.is_empty() {
            return None;
        }
        let projection = picker.project(person.items());
        let features = picker.exposure.user_features(&projection, person.len());
        let alone = taste.place(person.items(), &scale.bounds(person), &features);
        let nearest = picker.neighbours.nearest(&projection, &alone.mean, neighbours.max(TASTE_NEIGHBOURS));
        let belief = kernels.condition(taste, &nearest, &alone.evidence);
        Some(Placed { belief, nearest, scores: alone.scores })
    }

    fn believe(&self, person: &Person, scale: &OwnScale) -> Cow<'a, Belief> {
        self.place(person, scale, 0).map_or(Cow::Borrowed(&self.model.anyone), |placed| Cow::Owned(placed.belief))
    }

    /// For each item, the masses between the `shares` of the person's scale, from the lowest up.
    fn masses(
        &self,
        person: &Person,
        scale: &OwnScale,
        items: &[u32],
        shares: impl Iterator<Item = f64>,
    ) -> Vec<Vec<f64>> {
        let (belief, cuts): (_, Vec<f64>) = (self.believe(person, scale), shares.map(hidden_score).collect());
        items.iter().map(|&item| belief.forecast(&self.model.taste, item).masses(&cuts)).collect()
    }
}

impl Estimator for View<'_> {
    fn recommend(&self, person: &Person, query: &ListQuery) -> Result<Vec<Recommendation>, EstimatorError> {
        let Adaptive { data, taste, picker, recipes, anyone, .. } = self.model;
        let (own, recipe) = (person.items(), recipes.for_length(person.len()));
        let placed = self.place(person, &self.own_scale(person), recipe.neighbours);
        let mut picks = placed.as_ref().map_or_else(
            || picker.popularity.clone(),
            |placed| picker.picks(data, (own, &placed.scores), &placed.nearest, &recipe),
        );
        if !query.include_ranked {
            own.iter().for_each(|&item| picks[item as usize] = 0.0);
        }
        let total = crate::numeric::gather::total(&picks).max(1e-30);

        let mut list =
            lists::best(taste, placed.as_ref().map_or(anyone, |placed| &placed.belief), (picks, total), person, query);
        if let Some(placed) = placed.filter(|_| query.explain) {
            for entry in &mut list {
                let per_pick = if query.order == ListOrder::Next { (entry.p_pick * total).recip() as f32 } else { 0.0 };
                let to_pick: Vec<f32> = picker
                    .contributions((own, &placed.scores), entry.item, &recipe)
                    .iter()
                    .map(|part| part * per_pick)
                    .collect();
                entry.because = lists::explain(taste, &placed.belief, (own, &placed.scores), entry.item, &to_pick);
            }
        }
        Ok(list)
    }

    fn predict(&self, person: &Person, items: &[u32], levels: &Levels) -> Result<Vec<Vec<f64>>, EstimatorError> {
        let scale = self.own_scale(person);
        let masses =
            self.masses(person, &scale, items, levels.ceilings().iter().map(|&ceiling| scale.shares(ceiling).1));
        Ok(masses.into_iter().map(|masses| levels.in_label_order(masses)).collect())
    }

    fn augment(&self, person: &Person, items: &[u32]) -> Result<Vec<Augmentation>, EstimatorError> {
        let scale = self.own_scale(person);
        // A group's items sit at equal steps inside its interval; the cuts are at its worst and its best.
        let shares = scale.spans().flat_map(|span| {
            let (low, high) = span.shares;
            [1, span.size].map(|step| low + (high - low) * step as f64 / (span.size + 1) as f64)
        });
        let alternate = |masses: &[f64], skip: usize| masses.iter().rev().skip(skip).step_by(2).copied().collect();
        let split = |masses: Vec<f64>| Augmentation { gaps: alternate(&masses, 0), among: alternate(&masses, 1) };
        Ok(self.masses(person, &scale, items, shares).into_iter().map(split).collect())
    }

    fn probability(&self, person: &Person, events: &[Event], given: &[Event]) -> Result<Probability, EstimatorError> {
        let Adaptive { taste, population, .. } = self.model;
        if person.is_empty() {
            return events::probability(&population.smoothed(taste, self.smoothing), events, given);
        }
        let scale = self.own_scale(person);
        let mixture = Personal::new(taste, person, &scale, &self.believe(person, &scale), self.smoothing);
        events::probability(&mixture, events, given)
    }
}
