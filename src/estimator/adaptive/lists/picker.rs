//! `p_pick`: the neighbours' kernel sum, corrected for how the person differs from their neighbours.

use half::f16;

use super::sets::ItemSets;
use super::{Companions, Recipe};
use crate::dataset::Dataset;
use crate::estimator::adaptive::exposure::Exposure;
use crate::estimator::adaptive::neighbours::{Nearest, Neighbours};
use crate::numeric::dense::Table;
use crate::numeric::gather::{add_rows, dot_rows};
use crate::numeric::prefetch;
use crate::numeric::quantised::Directions;

use crate::numeric::small::Vector;

/// An axis as strong as this one is trusted by half.
const KNEE_AXIS: usize = 40;
/// A history this long gets half of the full correction.
const HALF_TRUST_LENGTH: f32 = 10.0;
/// An item that someone like the person would nearly always have, and they lack, is all the likelier to be next.
const OVERDUE: f32 = 0.6;
/// How much more a liked item says about the next pick than a middling one.
const EMPHASIS: f32 = 0.25;
/// No item falls below this part of its chance with the population.
const FLOOR: f32 = 1e-4;

pub struct Picker {
    /// The users that it knows, all of whom ranked something.
    pub members: Vec<u32>,
    pub exposure: Exposure,
    pub companions: Companions,
    pub neighbours: Neighbours,
    sets: ItemSets,
    /// Each member's sum of their items' axes.
    projections: Table<f16>,
    /// Each item's share of all ratings, with half a rating added to each.
    pub popularity: Vec<f32>,
    axes: Directions,
    /// Turns a product with an item's rounded axes into a share.
    axis_scales: Vec<f32>,
    damping: Vec<f32>,
    knee: f32,
}

/// One number an item in each.
pub struct Ingredients {
    pub local: Vec<f32>,
    pub correction: Vec<f32>,
    pub companions: Vec<f32>,
}

impl Picker {
    /// `counts` are those of the members alone.
    pub fn new(
        data: &Dataset,
        (members, tastes): (Vec<u32>, &[Vector]),
        counts: &[u32],
        exposure: Exposure,
        companions: Companions,
    ) -> Self {
        let rows: Vec<&[u32]> = members.iter().map(|&user| data.row(user).items).collect();
        let projections = exposure.project_all(&rows);
        let (axes, lengths) = Directions::new(&exposure.axes.values, exposure.dims());
        let knee = exposure.singular.iter().take(KNEE_AXIS).rfind(|&&s| s > 0.0).map_or(1.0, |s| s * s);
        let total: f64 = counts.iter().map(|&count| f64::from(count) + 0.5).sum();
        Self {
            members,
            neighbours: Neighbours::new(&exposure, &projections, tastes),
            sets: ItemSets::new(&rows, counts.len()),
            projections: projections.halved(),
            popularity: counts.iter().map(|&count| ((f64::from(count) + 0.5) / total) as f32).collect(),
            axes,
            axis_scales: lengths
                .iter()
                .zip(&exposure.rarity)
                .map(|(length, rarity)| length / (rarity * rarity))
                .collect(),
            damping: exposure.singular.iter().map(|s| s * s / (s * s + knee)).collect(),
            knee,
            exposure,
            companions,
        }
    }

    /// `own` is not empty, and `scores` are its hidden scores.
    pub fn ingredients(
        &self,
        data: &Dataset,
        own: &[u32],
        scores: &[f32],
        nearest: &Nearest,
        count: usize,
    ) -> Ingredients {
        let (members, mut weights) = nearest.kernel(count);
        // Squared, the weights favour the nearest and still reach far, which makes better lists.
        weights.iter_mut().for_each(|weight| *weight *= *weight);
        let total: f32 =
            members.iter().zip(&weights).map(|(&member, weight)| weight * self.sets.length(member) as f32).sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        let mut local = vec![0.0; data.item_count()];
        self.sets.add((members, &weights), |member| data.row(self.members[member as usize]).items, &mut local);

        // The surprise is the person's own share of each item, less their neighbours'.
        let (shares, trust, mut projection) = (shares(scores), trust(own.len()), vec![0.0; self.exposure.dims()]);
        add_rows(&self.exposure.axes.values, own, Some(&shares), &mut projection);
        let mut surprise = vec![0.0; self.exposure.dims()];
        add_rows(&self.projections.values, members, Some(&weights), &mut surprise);
        for ((surprise, own), damping) in surprise.iter_mut().zip(projection).zip(&self.damping) {
            *surprise = (own - *surprise) * damping * trust;
        }
        let (dots, step) = self.axes.scan(&surprise);
        let correction =
            dots.iter().zip(&self.axis_scales).map(|(&dot, scale)| f32::from(dot) * step * scale).collect();

        let source = |(item, share): (u32, f32)| (self.companions.of(item), (share - local[item as usize]) / self.knee);
        let sources: Vec<_> = own.iter().copied().zip(shares).map(source).collect();
        let mut companions = vec![0.0; data.item_count()];
        for (at, &(pairs, surprise)) in sources.iter().enumerate() {
            sources.get(at + 8).inspect(|coming| prefetch(coming.0));
            pairs.iter().for_each(|pair| companions[pair.item as usize] += surprise * pair.strength);
        }
        Ingredients { local, correction, companions }
    }

    /// In proportion to each item's chance of being next, after a history of `length` items.
    pub fn mix(&self, parts: &Ingredients, recipe: &Recipe, length: usize) -> Vec<f32> {
        let terms = parts.local.iter().zip(&parts.correction).zip(&parts.companions).zip(&self.popularity);
        let mix = |(((local, correction), companions), popularity): (((&f32, &f32), &f32), &f32)| {
            let (sum, floor) =
                (local + recipe.correction * correction + recipe.companions * companions, FLOOR * popularity);
            overdue(if sum > floor { sum } else { floor }, length)
        };
        terms.map(mix).collect()
    }

    /// What each of a person's items adds to `mix` for `item`.
    pub fn contributions(&self, (own, scores): (&[u32], &[f32]), item: u32, recipe: &Recipe) -> Vec<f32> {
        let exposure = &self.exposure;
        let scale = recipe.correction * trust(own.len()) / exposure.rarity[item as usize].powi(2);
        let axes: Vec<f32> =
            exposure.axes.row(item as usize).iter().zip(&self.damping).map(|(x, d)| x * d * scale).collect();
        let mut parts = dot_rows(&exposure.axes.values, own, &axes);
        for ((part, &source), share) in parts.iter_mut().zip(own).zip(shares(scores)) {
            let strength =
                self.companions.of(source).iter().find(|pair| pair.item == item).map_or(0.0, |pair| pair.strength);
            *part = share * (*part + recipe.companions * strength / self.knee);
        }
        parts
    }
}

/// From an item's share of histories like this one to its odds of being next. It keeps their order.
pub fn overdue(share: f32, length: usize) -> f32 {
    let expected = share * length as f32;
    share / (1.0 - OVERDUE * if expected < 1.0 { expected } else { 1.0 })
}

fn trust(length: usize) -> f32 {
    length as f32 / (length as f32 + HALF_TRUST_LENGTH)
}

/// Each of a person's items' part in their history: a little more for one that they liked.
fn shares(scores: &[f32]) -> Vec<f32> {
    let mut shares: Vec<f32> = scores.iter().map(|score| 1.0 + EMPHASIS * score.clamp(-1.0, 1.0)).collect();
    let total: f32 = shares.iter().sum();
    shares.iter_mut().for_each(|share| *share /= total);
    shares
}
