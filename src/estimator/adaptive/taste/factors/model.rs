//! The fitted items, and how one person is fitted to them.

use std::io;

use bytemuck::{Pod, Zeroable};
use half::f16;

use super::covariances::ItemCovariances;
use super::evidence::Evidence;
use super::moments::{BIAS, Scored, regressor};
use super::prior::Prior;
use crate::binary::{Decoder, Encoder};
use crate::dataset::reset;
use crate::estimator::adaptive::taste::observations::{HiddenScores, Observations};
use crate::numeric::gather::{add_rows, dot_rows};
use crate::numeric::small::{self, Matrix, ORDER, Vector, ZERO_MATRIX};

/// How often a person's scores and factors are fitted to each other: with ratings alone, and otherwise.
const RATING_ROUNDS: usize = 3;
const ORDER_ROUNDS: usize = 6;
/// A few items say less of a taste than the stored users' histories do, so these lengths have priors of their own.
pub const SHORT_LENGTHS: [usize; 3] = [1, 4, 16];
/// From here on a history is like the stored ones. Lengths in between interpolate, on a logarithmic scale.
const WHOLE_LENGTH: usize = 48;
/// A batch of this many vectors stays in the L1 cache.
const ITEMS_PER_PASS: usize = 192;

/// A normal distribution of one person's vector, or one item's.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Posterior {
    pub mean: Vector,
    pub covariance: Matrix,
}

pub struct Factors {
    /// The variance of a hidden score around its fitted value.
    pub noise: f32,
    /// The share of it that lasts from one of a person's comparisons to the next.
    pub lasting: f32,
    pub items: Vec<Vector>,
    pub(super) item_covariances: ItemCovariances,
    /// Of an item about which nothing is known.
    pub any_item: Posterior,
    pub(super) user_prior: Prior,
    /// By `SHORT_LENGTHS`, or empty if there are no users.
    pub(super) short_priors: Vec<Prior>,
    /// Of someone about whom nothing is known: all the stored users together.
    pub anyone: Posterior,
}

/// Sums over a person's items, where x is an item's regressor and b its bias.
struct ItemSums {
    /// Σ w E[x x′].
    second: Matrix,
    /// Σ w E[x b].
    by_bias: Vector,
}

impl Factors {
    pub fn deviation(&self) -> f32 {
        self.noise.sqrt()
    }

    /// An item beyond the catalogue gets the average one's.
    pub fn vector(&self, item: u32) -> &Vector {
        self.items.get(item as usize).unwrap_or(&self.any_item.mean)
    }

    /// The covariance of the item's `vector`.
    pub fn covariance(&self, item: u32) -> &Matrix {
        if (item as usize) < self.items.len() { self.item_covariances.of(item) } else { &self.any_item.covariance }
    }

    /// The hidden scores of a person whose factors are `taste`.
    pub fn hidden_scores(&self, taste: &Vector, person: &Observations) -> HiddenScores {
        let mut fitted = dot_rows(small::flat(&self.items), &person.items, &regressor(taste).0);
        fitted.iter_mut().for_each(|score| *score += taste[BIAS]);
        person.hidden_scores(fitted, self.noise, self.lasting)
    }

    /// A start for any fit: ratings at the centres of their intervals, and orders as the average taste has them.
    pub(super) fn first_scores(&self, person: &Observations) -> HiddenScores {
        if person.are_ratings() {
            person.hidden_scores(vec![0.0; person.items.len()], 1.0, self.lasting)
        } else {
            self.hidden_scores(&self.anyone.mean, person)
        }
    }

    fn item_sums(&self, items: &[u32], weights: Option<&[f32]>) -> ItemSums {
        let mut second = ZERO_MATRIX;
        let mut total = Vector::default();
        add_rows(small::flat(&self.items), items, weights, &mut total.0);
        for (pass, items) in items.chunks(ITEMS_PER_PASS).enumerate() {
            let mut vectors: Vec<Vector> = items.iter().map(|&item| self.items[item as usize]).collect();
            for (vector, weight) in vectors.iter_mut().zip(weights.map_or(&[][..], |all| &all[pass * ITEMS_PER_PASS..]))
            {
                *vector = Vector::default().plus(weight.sqrt(), vector);
            }
            small::add_outers(&mut second, &vectors);
        }
        self.item_covariances.add(items, weights, &mut second);
        let mut by_bias = second[BIAS];
        by_bias[BIAS] = total[BIAS];
        total[BIAS] = weights.map_or(items.len() as f32, |weights| weights.iter().sum());
        second.iter_mut().zip(total.0).for_each(|(row, sum)| row[BIAS] = sum);
        second[BIAS] = total;
        ItemSums { second, by_bias }
    }

    pub(super) fn scored(&self, items: &[u32], weighted_targets: &[f32]) -> Scored {
        let mut scored = Scored::default();
        scored.add(&self.items, items, weighted_targets);
        scored
    }

    /// The prior's precision, and that times its mean, for the exposure `features` of `length` items.
    fn prior(&self, features: &[f32], length: usize) -> (Matrix, Vector) {
        let below = SHORT_LENGTHS.partition_point(|&short| short <= length).saturating_sub(1);
        let shorter = match self.short_priors.get(below) {
            Some(shorter) if length < WHOLE_LENGTH => shorter,
            _ => return (self.user_prior.precision, self.user_prior.information(features)),
        };
        let longer = self.short_priors.get(below + 1).unwrap_or(&self.user_prior);
        let [from, to] = [below, below + 1].map(|at| *SHORT_LENGTHS.get(at).unwrap_or(&WHOLE_LENGTH) as f32);
        let share = (length.max(1) as f32 / from).log(to / from);
        let mut precision = ZERO_MATRIX;
        let mut information = Vector::default();
        for (prior, share) in [(shorter, 1.0 - share), (longer, share)] {
            small::add_scaled(&mut precision, share, &prior.precision);
            information = information.plus(share, &prior.information(features));
        }
        (precision, information)
    }

    /// Fits one person with the items held fixed. Their prior mean is regressed on the `features` of `length` items.
    pub fn fold_in(&self, person: &Observations, features: &[f32], length: usize) -> (Posterior, HiddenScores) {
        let (prior_precision, prior_information) = self.prior(features, length);
        let mut scores = self.first_scores(person);
        let mut posterior = Posterior::zeroed();
        let mut by_bias = Vector::default();
        let mut evidence = Evidence { precision: ZERO_MATRIX, information: Vector::default() };
        for round in 0..if person.are_ratings() { RATING_ROUNDS } else { ORDER_ROUNDS } {
            if round == 0 || scores.weights.is_some() {
                ItemSums { second: evidence.precision, by_bias } =
                    self.item_sums(&person.items, scores.weights.as_deref());
                posterior.covariance = evidence.covariance(self.noise, &prior_precision);
            }
            evidence.information = self.scored(&person.items, &scores.weighted_targets()).information(&by_bias);
            posterior.mean = evidence.mean(self.noise, &posterior.covariance, &prior_information);
            scores = self.hidden_scores(&posterior.mean, person);
        }
        (posterior, scores)
    }

    /// In half precision, to which the fit has rounded them.
    pub(super) fn halved_items(&self) -> Vec<[f16; ORDER]> {
        self.items.iter().map(|item| std::array::from_fn(|at| f16::from_f32(item[at]))).collect()
    }

    pub(super) fn widened_items(halves: &[[f16; ORDER]]) -> Vec<Vector> {
        halves.iter().map(|item| Vector::from_fn(|at| item[at].to_f32())).collect()
    }

    pub fn without(&self, is_removed: &[bool]) -> Self {
        Self {
            items: reset(&self.items, is_removed, self.any_item.mean),
            item_covariances: self.item_covariances.without(is_removed, self.any_item.covariance),
            user_prior: self.user_prior.clone(),
            short_priors: self.short_priors.clone(),
            ..*self
        }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.value(self.noise)?;
        out.value(self.lasting)?;
        out.array(&self.halved_items())?;
        self.item_covariances.encode(out)?;
        out.value(self.any_item)?;
        self.user_prior.encode(out)?;
        out.value(self.short_priors.len())?;
        self.short_priors.iter().try_for_each(|prior| prior.encode(out))?;
        out.value(self.anyone)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self {
            noise: source.value()?,
            lasting: source.value()?,
            items: Self::widened_items(&source.array()?),
            item_covariances: ItemCovariances::decode(source)?,
            any_item: source.value()?,
            user_prior: Prior::decode(source)?,
            short_priors: (0..source.value::<usize>()?).map(|_| Prior::decode(source)).collect::<Result<_, _>>()?,
            anyone: source.value()?,
        })
    }
}
