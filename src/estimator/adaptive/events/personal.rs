//! One person as a mixture: seeded draws from what is believed of their taste.
//!
//! Each draw puts every item in a tier: one of the person's tie groups, or a gap beside one. Tiers lie so far apart
//! in log weight that the pairs which the person ordered stay so, and it is still one Plackett-Luce mixture.

use std::ops::Range;
use std::sync::LazyLock;

use super::Mixture;
use super::smoothing::{Smoothing, item_noise, white_noise};
use crate::estimator::adaptive::belief::Belief;
use crate::estimator::adaptive::intervals::{OwnScale, hidden_score};
use crate::estimator::adaptive::taste::{OFFSET, Taste, regressor};
use crate::numeric::Random;
use crate::numeric::gather::dot_all;
use crate::numeric::small::{self, Matrix, Vector};
use crate::ranking::{Event, Order, OrderError, Person};

const DRAWS: usize = 2048;
const SCORE_LIMIT: f32 = 12.0;
/// The least distance in log weight between tiers: a reversal has a chance of e⁻⁴⁰.
const MARGIN: f32 = 40.0;

/// Everyone shares these, and bends them by their own covariance.
static WHITE: LazyLock<Vec<Vector>> = LazyLock::new(|| {
    let mut random = Random::keyed(&[4]);
    (0..DRAWS).map(|_| white_noise(&mut random)).collect()
});

pub struct Personal<'a> {
    taste: &'a Taste,
    person: &'a Person,
    mean: Vector,
    root: Matrix,
    smoothing: Smoothing,
    /// The value of each tie group, ascending.
    values: Vec<f64>,
    /// The two ends of each tie group on the hidden scale, ascending.
    edges: Vec<f32>,
    /// The mean and variance of the hidden score of each of their own items.
    own: (Vec<f32>, Vec<f32>),
}

impl<'a> Personal<'a> {
    pub fn new(taste: &'a Taste, person: &'a Person, scale: &OwnScale, belief: &Belief, smoothing: Smoothing) -> Self {
        let edges =
            scale.spans().flat_map(|span| [span.shares.0, span.shares.1]).map(|share| hidden_score(share) as f32);
        Self {
            taste,
            person,
            mean: belief.mean,
            root: small::root(&belief.covariance),
            smoothing,
            values: scale.spans().map(|span| span.value).collect(),
            edges: edges.collect(),
            own: taste.hidden_scores(&belief.mean, person.items(), &scale.bounds(person)),
        }
    }
}

impl Mixture for Personal<'_> {
    fn components(&self) -> usize {
        DRAWS
    }

    fn item_count(&self) -> usize {
        self.taste.items.len()
    }

    fn is_sample(&self) -> bool {
        true
    }

    fn log_weights(&self, item: u32, components: Range<usize>) -> Vec<f32> {
        let vector = &self.taste.items[item as usize];
        let x = regressor(vector);
        let (centre, bent) = (vector[OFFSET] + x.dot(&self.mean), Vector::from_fn(|at| self.root[at].dot(&x)));
        let mut weights = dot_all(small::flat(&WHITE[components.clone()]), &bent.0);
        let noise = item_noise(components.map(|draw| draw as u64), item);
        let own = self.person.items().binary_search(&item).ok().map(|at| {
            let group = self.values.partition_point(|&value| value < self.person.values()[at]);
            (self.own.0[at], self.own.1[at].sqrt(), 2 * group + 1)
        });
        let (sharpness, deviation) = (self.smoothing.sharpness, self.taste.deviation());
        // The third score limit leaves room for rounding when the kernel is very sharp.
        let tier_height = MARGIN + 3.0 * SCORE_LIMIT * sharpness;
        for (weight, noise) in weights.iter_mut().zip(noise) {
            let fitted = centre + *weight;
            let (completed, tier) = match own {
                Some((mean, deviation, tier)) => (mean + deviation * noise, tier),
                None => {
                    let completed = fitted + deviation * noise;
                    (completed, self.edges.partition_point(|&edge| edge < completed))
                }
            };
            let score = self.smoothing.score(fitted, completed).clamp(-SCORE_LIMIT, SCORE_LIMIT);
            *weight = score * sharpness + tier as f32 * tier_height;
        }
        weights
    }

    fn rules_out(&self, events: &[Event]) -> bool {
        let mut named: Vec<u32> = events.iter().flat_map(Event::named).copied().collect();
        named.sort_unstable();
        named.dedup();
        if events.iter().any(|event| event.rest.is_some()) {
            // Of the items under `*`, only their best and their worst can decide.
            let others = || self.person.entries().filter(|(item, _)| named.binary_search(item).is_err());
            let ends = [others().min_by(|a, b| a.1.total_cmp(&b.1)), others().max_by(|a, b| a.1.total_cmp(&b.1))];
            named.extend(ends.into_iter().flatten().map(|(item, _)| item));
            named.sort_unstable();
            named.dedup();
        }
        let own = named.iter().filter_map(|&item| Some((item, self.person.value_of(item)?)));
        let own = Event::new(Person::new(own.collect(), false).groups());
        own.groups.len() > 1 && Order::of(&[events, &[own]].concat(), Vec::new) == Err(OrderError::Contradiction)
    }
}
