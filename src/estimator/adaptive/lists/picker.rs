//! `p_pick`: the neighbours' kernel sum, corrected for how the person differs from their neighbours.

use super::{Companions, Recipe, add_rankings};
use crate::dataset::Dataset;
use crate::estimator::adaptive::exposure::Exposure;
use crate::estimator::adaptive::neighbours::{Nearest, Neighbours};
use crate::numeric::dense::Table;
use crate::numeric::gather::{add_rows, dot_rows};
use crate::numeric::prefetch;
use crate::numeric::quantised::Directions;
use crate::numeric::select::largest;
use crate::numeric::small::Vector;

/// An axis as strong as this one is trusted by half.
const KNEE_AXIS: usize = 40;
/// A history this long gets half of the full correction.
const HALF_TRUST_LENGTH: f32 = 30.0;
/// How many of the items that the neighbours have and the person lacks count against their companions.
const MISSED_ITEMS: usize = 64;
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
    pub fn new(
        members: Vec<u32>,
        counts: &[u32],
        exposure: Exposure,
        companions: Companions,
        users: (&Table, &[Vector]),
    ) -> Self {
        let (axes, lengths) = Directions::new(&exposure.axes.values, exposure.dims());
        let knee = exposure.singular.iter().take(KNEE_AXIS).rfind(|&&s| s > 0.0).map_or(1.0, |s| s * s);
        let total: f64 = counts.iter().map(|&count| f64::from(count) + 0.5).sum();
        Self {
            members,
            neighbours: Neighbours::new(&exposure, users.0, users.1),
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
        let rows: Vec<&[u32]> = members.iter().map(|&member| data.row(self.members[member as usize]).items).collect();
        let total: f32 = rows.iter().zip(&weights).map(|(row, weight)| weight * row.len() as f32).sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        let mut local = vec![0.0; data.item_count()];
        add_rankings(&mut local, &rows.into_iter().zip(weights.iter().copied()).collect::<Vec<_>>());

        // The surprise is the person's own share of each item, less their neighbours'.
        let (shares, trust, mut projection) = (shares(scores), trust(own.len()), vec![0.0; self.exposure.dims()]);
        add_rows(&self.exposure.axes.values, own, Some(&shares), &mut projection);
        let mut surprise = self.neighbours.projection(members, &weights);
        for ((surprise, own), damping) in surprise.iter_mut().zip(projection).zip(&self.damping) {
            *surprise = (own - *surprise) * damping * trust;
        }
        let (dots, step) = self.axes.scan(&surprise);
        let correction =
            dots.iter().zip(&self.axis_scales).map(|(&dot, scale)| f32::from(dot) * step * scale).collect();

        let missed = largest(&local, MISSED_ITEMS).into_iter().filter(|item| own.binary_search(item).is_err());
        let source = |(item, share): (u32, f32)| (self.companions.of(item), (share - local[item as usize]) / self.knee);
        let sources: Vec<_> =
            own.iter().copied().zip(shares).chain(missed.map(|item| (item, 0.0))).map(source).collect();
        let mut companions = vec![0.0; data.item_count()];
        for (at, &(pairs, surprise)) in sources.iter().enumerate() {
            sources.get(at + 4).inspect(|coming| prefetch(coming.0));
            pairs.iter().for_each(|pair| companions[pair.item as usize] += surprise * pair.strength);
        }
        Ingredients { local, correction, companions }
    }

    /// In proportion to each item's chance of being next.
    pub fn mix(&self, parts: &Ingredients, recipe: &Recipe) -> Vec<f32> {
        let terms = parts.local.iter().zip(&parts.correction).zip(&parts.companions).zip(&self.popularity);
        let mix = |(((local, correction), companions), popularity): (((&f32, &f32), &f32), &f32)| {
            let (sum, floor) =
                (local + recipe.correction * correction + recipe.companions * companions, FLOOR * popularity);
            if sum > floor { sum } else { floor }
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
