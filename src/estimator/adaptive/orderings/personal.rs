//! One person as a mixture: seeded draws from the posterior of their hidden scores.
//!
//! Each draw puts every item on a level: in a gap between the person's tie groups, or at the bottom, in the middle or
//! at the top of a group. Levels lie so far apart in log weight that what the person ordered stays so, and it is still
//! one Plackett-Luce mixture.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{LazyLock, OnceLock};

use super::mixture::Mixture;
use super::noise::{ItemNoise, white_noise};
use super::smoothing::Smoothing;
use super::strata::Strata;
use crate::estimator::adaptive::taste::{Forecaster, Tiers, regressor};
use crate::numeric::Random;
use crate::numeric::small::{self, Matrix, Vector, ZERO_MATRIX};
use crate::ranking::{OrderError, Ordering, PartialOrder, Person};

const DRAWS: usize = 2048;
const DRAWS_PER_BLOCK: usize = 32;
/// The components times the unranked items, up to which the draws are stratified.
const MAX_STRATIFIED: usize = 4_000_000;
const SCORE_LIMIT: f32 = 12.0;
/// The least distance in log weight between levels: a reversal has a chance of e⁻⁴⁰.
const MARGIN: f32 = 40.0;
/// How the odds of being the best of a tie group grow with an item's expected score, in deviations of the noise.
const EXTREME_SHARPNESS: f32 = 6.0;
const MAX_REDRAWS: usize = 16;

/// Standard normal draws, which each person scales by their own covariance. A draw is a column of a block.
static WHITE: LazyLock<Vec<Matrix>> = LazyLock::new(|| {
    let mut random = Random::keyed(&[4]);
    let mut blocks = vec![ZERO_MATRIX; DRAWS / DRAWS_PER_BLOCK];
    for draw in 0..DRAWS {
        let rows = blocks[draw / DRAWS_PER_BLOCK].iter_mut().zip(white_noise(&mut random).0);
        rows.for_each(|(row, value)| row[draw % DRAWS_PER_BLOCK] = value);
    }
    blocks
});

/// In each draw, how far all the person's tie groups are from where they are expected, in deviations.
static GROUP_NOISE: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let mut random = Random::keyed(&[10]);
    (0..DRAWS).map(|_| random.normal() as f32).collect()
});

/// One of the person's tie groups.
struct Group {
    /// Positions among the person's items.
    members: Vec<usize>,
    /// Its worst member and its best in each draw.
    extremes: OnceLock<Vec<[usize; 2]>>,
}

pub struct Personal<'a> {
    forecaster: Forecaster<'a>,
    /// Of the covariance of their factors.
    root: Matrix,
    smoothing: Smoothing,
    /// The worst first.
    groups: Vec<Group>,
    /// The group of each item that has one.
    group_of: HashMap<u32, usize>,
    tiers: Tiers,
    /// The worst and the best score of each group, ascending.
    cuts: Vec<f64>,
    strata: Strata,
}

impl<'a> Personal<'a> {
    /// The chance that one of the `named` items falls in a gap is exactly that of the forecast, unless they are many.
    pub fn new(forecaster: Forecaster<'a>, smoothing: Smoothing, named: &[u32]) -> Self {
        let folded = &forecaster.folded;
        let positions = folded.group_positions().into_iter().rev();
        let groups: Vec<Group> = positions.map(|members| Group { members, extremes: OnceLock::new() }).collect();
        let mut group_of = HashMap::new();
        for (at, group) in groups.iter().enumerate() {
            group_of.extend(group.members.iter().map(|&member| (folded.observations.items[member], at)));
        }
        let tiers = forecaster.tiers();
        let mut personal = Self {
            root: small::root(&folded.posterior.covariance),
            forecaster,
            smoothing,
            groups,
            group_of,
            cuts: tiers.gap_cuts(),
            tiers,
            strata: Strata::new(DRAWS, Vec::new()),
        };

        let unranked: Vec<u32> = named.iter().copied().filter(|item| !personal.group_of.contains_key(item)).collect();
        let cells = unranked.len() * (DRAWS + unranked.len() * personal.cuts.len());
        if !personal.cuts.is_empty() && cells <= MAX_STRATIFIED {
            let draws_and_shares = |&item: &u32| {
                let forecast = personal.tiers.relative(personal.forecaster.forecast(item));
                let shares_below = personal.cuts.iter().map(|&cut| forecast.share_below(cut)).collect();
                (item, personal.unranked(item, 0..DRAWS).0, shares_below)
            };
            personal.strata = Strata::new(DRAWS, unranked.iter().map(draws_and_shares).collect());
        }
        personal
    }

    /// How far each draw of the person's factors moves the item's score.
    fn shifts(&self, item: u32, draws: Range<usize>) -> Vec<f32> {
        let x = regressor(&self.forecaster.vector(item));
        let bent = Vector::from_fn(|at| self.root[at].dot(&x));
        let blocks = &WHITE[draws.start / DRAWS_PER_BLOCK..draws.end.div_ceil(DRAWS_PER_BLOCK)];
        let shifts: Vec<Vector> = blocks.iter().map(|block| small::times(block, &bent)).collect();
        small::flat(&shifts)[draws.start % DRAWS_PER_BLOCK..][..draws.len()].to_vec()
    }

    /// An unranked item's score in each draw: as it stands against the cuts, and as the centre of the kernel.
    fn unranked(&self, item: u32, draws: Range<usize>) -> (Vec<f32>, Vec<f32>) {
        let mean = self.forecaster.expected_score(item);
        let variance = self.forecaster.variance_given_factors(item);
        let noise = ItemNoise::new(self.forecaster.taste, item);
        let whole_deviation = variance.sqrt();
        let drawn_deviation = self.smoothing.drawn_deviation(variance);
        let group_deviation = self.tiers.variance.sqrt() as f32;
        let both = |(draw, shift): (usize, f32)| {
            let noise = noise.at(draw as u64);
            let against_cuts = mean + shift + whole_deviation * noise + group_deviation * GROUP_NOISE[draw];
            (against_cuts, mean + shift + drawn_deviation * noise)
        };
        draws.clone().zip(self.shifts(item, draws)).map(both).unzip()
    }

    /// The centre of the kernel in each draw, for the person's item at this position.
    fn ranked(&self, at: usize, draws: Range<usize>) -> Vec<f32> {
        let folded = &self.forecaster.folded;
        let item = folded.observations.items[at];
        let mean = self.forecaster.expected_score(item);
        let posterior = folded.scores.score(at);
        let noise = ItemNoise::new(self.forecaster.taste, item);
        let centre = |(draw, shift): (usize, f32)| {
            self.smoothing.shrunk(mean + shift, posterior.mean + posterior.variance.sqrt() * noise.at(draw as u64))
        };
        draws.clone().zip(self.shifts(item, draws)).map(centre).collect()
    }

    /// Draws a group's worst and best member. A gap lies beyond them, so they stand at the group's two cuts.
    fn extremes(&self, group: usize) -> Vec<[usize; 2]> {
        let folded = &self.forecaster.folded;
        let members = &self.groups[group].members;
        let means: Vec<f32> = members.iter().map(|&at| folded.scores.score(at).mean).collect();
        let running_odds = |sign: f32| -> Vec<f64> {
            let top = means.iter().map(|mean| sign * mean).fold(f32::MIN, f32::max);
            let mut sum = 0.0;
            let add = |mean: &f32| {
                sum += f64::from(EXTREME_SHARPNESS * (sign * mean - top) / folded.factors.deviation()).exp();
                sum
            };
            means.iter().map(add).collect()
        };
        let [to_be_worst, to_be_best] = [-1.0, 1.0].map(running_odds);
        let mut random = Random::keyed(&[11, group as u64]);
        let mut pick = |odds: &[f64]| {
            let point = random.uniform() * odds[odds.len() - 1];
            odds.partition_point(|&sum| sum < point)
        };
        let mut extremes = Vec::with_capacity(DRAWS);
        for _ in 0..DRAWS {
            let best = pick(&to_be_best);
            // One member cannot be both, so the worst is drawn again.
            let other = (0..MAX_REDRAWS).map(|_| pick(&to_be_worst)).find(|&worst| worst != best);
            let worst = other.unwrap_or((best + 1) % members.len());
            extremes.push([members[worst], members[best]]);
        }
        extremes
    }

    /// The centre of the kernel and the level in each draw, for an item of this group.
    fn in_group(&self, item: u32, group: usize, draws: Range<usize>) -> (Vec<f32>, Vec<usize>) {
        let at = self.forecaster.folded.observations.items.partition_point(|&other| other < item);
        let middle = 4 * group + 2;
        let mut levels = vec![middle; draws.len()];
        if self.groups[group].members.len() > 1 {
            let extremes = self.groups[group].extremes.get_or_init(|| self.extremes(group));
            for (level, &[worst, best]) in levels.iter_mut().zip(&extremes[draws.clone()]) {
                *level = middle + usize::from(at == best) - usize::from(at == worst);
            }
        }
        (self.ranked(at, draws), levels)
    }
}

impl Mixture for Personal<'_> {
    fn shares(&self) -> &[f32] {
        &self.strata.shares
    }

    fn item_count(&self) -> usize {
        self.forecaster.folded.factors.items.len()
    }

    fn is_sample(&self) -> bool {
        true
    }

    fn log_weights(&self, item: u32, components: Range<usize>) -> Vec<f32> {
        let parents = &self.strata.draws[components.clone()];
        let draws = parents[0]..parents[parents.len() - 1] + 1;
        let (centres, levels) = match self.group_of.get(&item) {
            Some(&group) => self.in_group(item, group, draws.clone()),
            None => {
                let (scores, centres) = self.unranked(item, draws.clone());
                let level = |&score: &f32| 2 * self.cuts.partition_point(|&cut| cut < score.into());
                (centres, scores.iter().map(level).collect())
            }
        };
        let stratified = self.strata.cuts_below(item);
        // The third score limit leaves room for rounding when the kernel is very sharp.
        let level_height = MARGIN + 3.0 * SCORE_LIMIT * self.smoothing.sharpness;
        let log_weight = |(component, draw): (usize, &usize)| {
            let at = draw - draws.start;
            let level = stratified.map_or(levels[at], |cuts| 2 * cuts[component] as usize);
            centres[at].clamp(-SCORE_LIMIT, SCORE_LIMIT) * self.smoothing.sharpness + level as f32 * level_height
        };
        components.zip(parents).map(log_weight).collect()
    }

    fn rules_out(&self, orderings: &[Ordering]) -> bool {
        let mut named: Vec<u32> = orderings.iter().flat_map(Ordering::named).copied().collect();
        named.sort_unstable();
        named.dedup();
        if orderings.iter().any(|ordering| ordering.rest.is_some()) {
            // Of the items under `*`, only their best and their worst can decide.
            let others = || self.group_of.iter().filter(|(item, _)| named.binary_search(item).is_err());
            let ends = [others().min_by_key(|own| (own.1, own.0)), others().max_by_key(|own| (own.1, own.0))];
            named.extend(ends.into_iter().flatten().map(|(&item, _)| item));
            named.sort_unstable();
            named.dedup();
        }
        let own = named.iter().filter_map(|item| Some((*item, *self.group_of.get(item)? as f64)));
        let own = Ordering::new(Person::new(own.collect(), false).groups());
        own.groups.len() > 1
            && PartialOrder::of(&[orderings, &[own]].concat(), Vec::new) == Err(OrderError::Contradiction)
    }
}
