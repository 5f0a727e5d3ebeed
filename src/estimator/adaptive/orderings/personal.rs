//! One person as a mixture: seeded draws from what is believed of their taste.
//!
//! Each draw puts every item in a tier: one of the person's tie groups, or a gap beside one. Tiers lie so far apart
//! in log weight that the pairs which the person ordered stay so, and it is still one Plackett-Luce mixture.

use std::ops::Range;
use std::sync::LazyLock;

use super::mixture::Mixture;
use super::smoothing::{OwnScore, Smoothing, item_noise, white_noise};
use crate::estimator::adaptive::taste::{FoldedUser, Forecaster, regressor};
use crate::numeric::Random;
use crate::numeric::small::{self, Matrix, Vector, ZERO_MATRIX};
use crate::ranking::{OrderError, Ordering, PartialOrder, Person};

const DRAWS: usize = 2048;
const DRAWS_PER_BLOCK: usize = 32;
/// Up to this many edges, comparing with them all is faster than a search.
const FEW_EDGES: usize = 32;
const SCORE_LIMIT: f32 = 12.0;
/// The least distance in log weight between tiers: a reversal has a chance of e⁻⁴⁰.
const MARGIN: f32 = 40.0;

/// Everyone shares these, and bends them by their own covariance. A draw is a column of a block.
static WHITE: LazyLock<Vec<Matrix>> = LazyLock::new(|| {
    let (mut random, mut blocks) = (Random::keyed(&[4]), vec![ZERO_MATRIX; DRAWS / DRAWS_PER_BLOCK]);
    for draw in 0..DRAWS {
        let rows = blocks[draw / DRAWS_PER_BLOCK].iter_mut().zip(white_noise(&mut random).0);
        rows.for_each(|(row, value)| row[draw % DRAWS_PER_BLOCK] = value);
    }
    blocks
});

pub struct Personal<'a> {
    forecaster: Forecaster<'a>,
    /// Of the covariance of their taste.
    root: Matrix,
    smoothing: Smoothing,
    /// The value of each tie group, ascending.
    values: Vec<f64>,
    /// The two ends of each tie group on the hidden scale, ascending.
    edges: Vec<f32>,
}

impl<'a> Personal<'a> {
    pub fn new(forecaster: Forecaster<'a>, smoothing: Smoothing) -> Self {
        let tiers = forecaster.tiers().tiers;
        Self {
            root: small::root(&forecaster.folded.posterior.covariance),
            forecaster,
            smoothing,
            values: tiers.iter().map(|tier| tier.value).collect(),
            edges: tiers.iter().flat_map(|tier| [tier.low as f32, tier.high as f32]).collect(),
        }
    }

    /// How many edges lie below each score.
    fn tiers(&self, scores: &[f32]) -> Vec<f32> {
        if self.edges.len() > FEW_EDGES {
            return scores.iter().map(|&score| self.edges.partition_point(|&edge| edge < score) as f32).collect();
        }
        let mut tiers = vec![0.0; scores.len()];
        for &edge in &self.edges {
            tiers.iter_mut().zip(scores).for_each(|(tier, &score)| *tier += if edge < score { 1.0 } else { 0.0 });
        }
        tiers
    }
}

impl Mixture for Personal<'_> {
    fn components(&self) -> usize {
        DRAWS
    }

    fn item_count(&self) -> usize {
        self.forecaster.folded.factors.items.len()
    }

    fn is_sample(&self) -> bool {
        true
    }

    fn log_weights(&self, item: u32, components: Range<usize>) -> Vec<f32> {
        let (FoldedUser { factors, person, observations, .. }, smoothing) = (&self.forecaster.folded, self.smoothing);
        let (centre, x) = (self.forecaster.expected_score(item), regressor(&self.forecaster.vector(item)));
        let bent = Vector::from_fn(|at| self.root[at].dot(&x));
        let blocks = &WHITE[components.start / DRAWS_PER_BLOCK..components.end.div_ceil(DRAWS_PER_BLOCK)];
        let shifts: Vec<Vector> = blocks.iter().map(|block| small::times(block, &bent)).collect();
        let shifts = &small::flat(&shifts)[components.start % DRAWS_PER_BLOCK..];
        let mut scores = item_noise(components.map(|draw| draw as u64), item);
        let tiers = if let (Some(value), Ok(at)) = (person.value_of(item), observations.items.binary_search(&item)) {
            let own = OwnScore::of(&self.forecaster.folded, at);
            scores
                .iter_mut()
                .zip(shifts)
                .for_each(|(noise, shift)| *noise = own.smoothed(smoothing, centre + shift, *noise));
            vec![(2 * self.values.partition_point(|&other| other < value) + 1) as f32; scores.len()]
        } else {
            let deviation = factors.deviation();
            scores.iter_mut().zip(shifts).for_each(|(noise, shift)| *noise = centre + shift + deviation * *noise);
            let tiers = self.tiers(&scores);
            scores.iter_mut().zip(shifts).for_each(|(score, shift)| *score = smoothing.score(centre + shift, *score));
            tiers
        };
        // The third score limit leaves room for rounding when the kernel is very sharp.
        let tier_height = MARGIN + 3.0 * SCORE_LIMIT * smoothing.sharpness;
        for (score, tier) in scores.iter_mut().zip(tiers) {
            *score = score.clamp(-SCORE_LIMIT, SCORE_LIMIT) * smoothing.sharpness + tier * tier_height;
        }
        scores
    }

    fn rules_out(&self, orderings: &[Ordering]) -> bool {
        let person = self.forecaster.folded.person;
        let mut named: Vec<u32> = orderings.iter().flat_map(Ordering::named).copied().collect();
        named.sort_unstable();
        named.dedup();
        if orderings.iter().any(|ordering| ordering.rest.is_some()) {
            // Of the items under `*`, only their best and their worst can decide.
            let others = || person.entries().filter(|(item, _)| named.binary_search(item).is_err());
            let ends = [others().min_by(|a, b| a.1.total_cmp(&b.1)), others().max_by(|a, b| a.1.total_cmp(&b.1))];
            named.extend(ends.into_iter().flatten().map(|(item, _)| item));
            named.sort_unstable();
            named.dedup();
        }
        let own = named.iter().filter_map(|&item| Some((item, person.value_of(item)?)));
        let own = Ordering::new(Person::new(own.collect(), false).groups());
        own.groups.len() > 1
            && PartialOrder::of(&[orderings, &[own]].concat(), Vec::new) == Err(OrderError::Contradiction)
    }
}
