//! `p_pick`: the neighbours' kernel sum, corrected for how the person differs from their neighbours.

use half::f16;

use super::sets::ItemSets;
use super::{Companions, Recipe};
use crate::dataset::Dataset;
use crate::estimator::adaptive::exposure::Exposure;
use crate::estimator::adaptive::neighbours::{Nearest, Neighbours};
use crate::numeric::dense::Table;
use crate::numeric::fetch;
use crate::numeric::gather::{add_rows, dot_rows};
use crate::numeric::quantised::Directions;
use crate::numeric::simd::kernel;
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
    /// Each item's share of all ratings, with half a rating added to each.
    pub popularity: Vec<f32>,
    half_axes: Table<f16>,
    axes: Directions,
    /// Turns a product with an item's rounded axes into a share.
    axis_scales: Vec<f32>,
    damping: Vec<f32>,
    knee: f32,
}

/// How a person differs from their neighbours.
pub struct Surprise {
    along_axes: Vec<f32>,
    /// For each of their own items.
    at_items: Vec<f32>,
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
            popularity: counts.iter().map(|&count| ((f64::from(count) + 0.5) / total) as f32).collect(),
            half_axes: exposure.axes.halved(),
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

    /// The sum of the items' axes.
    pub fn project(&self, items: &[u32]) -> Vec<f32> {
        let mut sum = vec![0.0; self.exposure.dims()];
        fetch(items.iter().map(|&item| self.half_axes.row(item as usize)));
        add_rows(&self.half_axes.values, items, None, &mut sum);
        sum
    }

    /// The neighbours' share of each item. `own` is not empty, and `scores` are its hidden scores.
    pub fn local(
        &self,
        data: &Dataset,
        (own, scores): (&[u32], &[f32]),
        nearest: &Nearest,
        count: usize,
    ) -> (Vec<f32>, Surprise) {
        let (members, mut weights) = nearest.kernel(count);
        let total: f32 =
            members.iter().zip(&weights).map(|(&member, weight)| weight * self.sets.length(member) as f32).sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        let mut along_axes = self.neighbours.projection(members, &weights);
        let mut local = vec![0.0; data.item_count()];
        self.sets.add((members, &weights), |member| data.row(self.members[member as usize]).items, &mut local);

        let (mut shares, trust, mut projection) = (shares(scores), trust(own.len()), vec![0.0; self.exposure.dims()]);
        add_rows(&self.half_axes.values, own, Some(&shares), &mut projection);
        for ((surprise, own), damping) in along_axes.iter_mut().zip(projection).zip(&self.damping) {
            *surprise = (own - *surprise) * damping * trust;
        }
        shares.iter_mut().zip(own).for_each(|(share, &item)| *share -= local[item as usize]);
        (local, Surprise { along_axes, at_items: shares })
    }

    pub fn add_correction(&self, surprise: &Surprise, strength: f32, sums: &mut [f32]) {
        let (dots, step) = self.axes.scan(&surprise.along_axes);
        add_rescaled(&dots, strength * step, &self.axis_scales, sums);
    }

    pub fn add_companions(&self, own: &[u32], surprise: &Surprise, strength: f32, sums: &mut [f32]) {
        fetch(own.iter().map(|&item| self.companions.of(item)));
        for (&item, surprise) in own.iter().zip(&surprise.at_items) {
            let weight = surprise * strength / self.knee;
            self.companions.of(item).iter().for_each(|pair| sums[pair.item as usize] += weight * pair.strength);
        }
    }

    /// In proportion to each item's chance of being next.
    pub fn picks(&self, data: &Dataset, person: (&[u32], &[f32]), nearest: &Nearest, recipe: &Recipe) -> Vec<f32> {
        let (mut sums, surprise) = self.local(data, person, nearest, recipe.neighbours);
        if recipe.companions > 0.0 {
            self.add_companions(person.0, &surprise, recipe.companions, &mut sums);
        }
        if recipe.correction > 0.0 {
            self.add_correction(&surprise, recipe.correction, &mut sums);
        }
        into_picks(&mut sums, &self.popularity, person.0.len());
        sums
    }

    /// What each of a person's items adds to `picks` for `item`.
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

kernel! {
    fn add_rescaled<V>(dots: &[i16], step: f32, scales: &[f32], sums: &mut [f32]) {
        for ((sum, &dot), scale) in sums.iter_mut().zip(dots).zip(scales) {
            *sum += f32::from(dot) * step * scale;
        }
    }
}

kernel! {
    fn into_picks<V>(shares: &mut [f32], popularity: &[f32], length: usize) {
        for (share, popularity) in shares.iter_mut().zip(popularity) {
            let floor = FLOOR * popularity;
            *share = overdue(if *share > floor { *share } else { floor }, length);
        }
    }
}

/// From an item's share of histories like this one to its odds of being next. It keeps their order.
#[inline(always)]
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
