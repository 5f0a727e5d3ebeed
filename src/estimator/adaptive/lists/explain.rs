//! Which of a person's own items count most for a recommendation.

use crate::estimator::adaptive::belief::Belief;
use crate::estimator::adaptive::taste::{OFFSET, Taste, regressor};
use crate::numeric::gather::dot_rows;
use crate::numeric::normal;
use crate::numeric::small;

const REASONS: usize = 3;

/// Ranks `own` by what each adds, to first order, to the logarithm of the item's score.
///
/// `scores` are their hidden scores, and `to_pick` the parts of the item's `p_pick` that they bring.
pub fn explain(
    taste: &Taste,
    belief: &Belief,
    (own, scores): (&[u32], &[f32]),
    item: u32,
    to_pick: &[f32],
) -> Vec<(u32, f64)> {
    let forecast = belief.forecast(taste, item);
    let standing = (forecast.mean / forecast.deviation).max(-30.0);
    let per_score = normal::pdf(standing) / normal::cdf(standing) / forecast.deviation;
    // Only taste counts here: a generous offset says nothing about this item in particular.
    let mut reach = small::times(&belief.covariance, &regressor(&taste.items[item as usize]));
    reach[OFFSET] = 0.0;
    let overlaps = dot_rows(small::flat(&taste.items), own, &reach.0);
    let effect = |at: usize| {
        let beyond_usual = scores[at] - taste.items[own[at] as usize][OFFSET] - belief.mean[OFFSET];
        (own[at], f64::from(overlaps[at] * beyond_usual / taste.noise) * per_score + f64::from(to_pick[at]))
    };
    let mut effects: Vec<(u32, f64)> =
        (0..own.len()).map(effect).filter(|&(source, effect)| source != item && effect > 0.0).collect();
    let total: f64 = effects.iter().map(|effect| effect.1).sum();
    effects.sort_by(|a, b| b.1.total_cmp(&a.1));
    effects.into_iter().take(REASONS).map(|(source, effect)| (source, effect / total)).collect()
}
