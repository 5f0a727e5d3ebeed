//! The closed form, for a kernel that is linear in the distance.
//!
//! An ordering's probability is its share of all permutations times 1 + A / (2h - N). Its *agreement* A is
//! Σ x_ij X_ij over all pairs, where x is the ordering's and X = S_i - S_j + D_ij is the users' mean.

use super::budget::Budget;
use super::conjunction::{self, sizes};
use super::density::{Density, Prospect, person_out_of_reach, upper_share};
use super::kernel::Kernel;
use super::survey::{Extra, Survey};
use super::universe::Universe;
use crate::estimator::{EstimatorError, Probability};
use crate::ranking::kendall::standings;
use crate::ranking::{OrderError, Ordering};

pub const FEWER_ITEMS: &str = "ask about fewer items at a time";

pub struct Closed<'a> {
    universe: &'a Universe,
    kernel: Kernel,
}

/// A person's ranking, and what follows from it for any other item.
struct Anchor {
    /// For each group, how fast the agreement grows with its standing.
    slopes: Vec<f64>,
    /// What an agreement is divided by, once the ranking is given.
    scale: f64,
}

/// For each group, how much further an item leads a member than by chance, if it is above the ranking's
/// item at each position with the probabilities `above`.
fn gains(sizes: &[f64], mut above: impl Iterator<Item = f64>) -> Vec<f64> {
    let gain =
        |(size, standing): (&f64, f64)| 2.0 * above.by_ref().take(*size as usize).sum::<f64>() / size - 1.0 + standing;
    sizes.iter().zip(standings(sizes)).map(gain).collect()
}

/// The `gains` of an item that falls in the upper half.
pub fn upper_half_gains(sizes: &[f64]) -> Vec<f64> {
    let half = (sizes.iter().sum::<f64>() + 1.0) / 2.0;
    gains(sizes, (1..).map(|places| (f64::from(places) / half).min(1.0)))
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl<'a> Closed<'a> {
    pub fn new(universe: &'a Universe, kernel: Kernel) -> Self {
        Self { universe, kernel }
    }

    fn scale(&self) -> f64 {
        (2.0 * self.kernel.bandwidth - self.kernel.reach).min(f64::MAX)
    }

    /// 1 + A / (2h - N), with rounding error around zero taken for zero.
    fn lift(&self, agreement: f64) -> f64 {
        let total = self.scale() + agreement;
        if total.abs() < 1e-12 * self.kernel.reach { 0.0 } else { total / self.scale() }
    }

    /// A bound on how far from ½ the probability of any `a > b` lies.
    pub fn greatest_pair_shift(&self) -> f64 {
        let means = self.universe.mean_standings();
        let spread = means.iter().copied().fold(0.0, f64::max) - means.iter().copied().fold(0.0, f64::min);
        ((self.universe.size() as f64 + 1.0) * spread + 1.0) / 6.0 / self.scale()
    }

    fn anchor(&self, groups: &[Vec<u32>], survey: &Survey) -> Result<Anchor, EstimatorError> {
        let n = self.universe.size() as f64;
        let slope = |(group, inner): (&Vec<u32>, &f64)| (n + 2.0) * self.universe.total_standing(group) - inner;
        let slopes: Vec<f64> = groups.iter().zip(&survey.inner).map(slope).collect();
        let agreement = survey.ordered + standings(&sizes(groups)).zip(&slopes).map(|(t, u)| t * u).sum::<f64>();
        if self.lift(agreement) <= 0.0 {
            return Err(person_out_of_reach());
        }
        Ok(Anchor { slopes, scale: self.scale() + agreement })
    }

    /// With nobody in particular: the lift of an item that leads every other by `lead`.
    fn lift_alone(&self, item: u32, lead: f64) -> f64 {
        self.lift(lead * (self.universe.size() as f64 + 1.0) * self.universe.mean_standings()[item as usize])
    }

    fn lead_at(&self, place: usize) -> f64 {
        1.0 - 2.0 * place as f64 / self.universe.size().saturating_sub(1).max(1) as f64
    }

    fn prospects_alone(&self) -> Vec<Prospect> {
        let n = self.universe.size();
        let upper_lead = (0..n).map(|place| upper_share(place, n) * self.lead_at(place)).sum::<f64>() * 2.0 / n as f64;
        let prospect = |item| Prospect {
            item,
            pick: self.lift_alone(item, 1.0) / n as f64,
            like: self.lift_alone(item, upper_lead) / 2.0,
        };
        self.universe.items().into_iter().map(prospect).collect()
    }
}

impl Density for Closed<'_> {
    fn probability(&self, orderings: &[Ordering]) -> Result<Probability, EstimatorError> {
        match conjunction::measure(self.universe, orderings) {
            Err(EstimatorError::Order(OrderError::Contradiction)) => Ok(Probability::ZERO),
            Err(error) => Err(error),
            Ok(measure) => {
                let lift = self.lift(measure.agreement);
                Ok(Probability { negative: lift < 0.0, ..Probability::from_log(measure.log_share + lift.abs().ln()) })
            }
        }
    }

    fn places(&self, groups: &[Vec<u32>], items: &[u32], visit: &mut dyn FnMut(&[f64])) -> Result<(), EstimatorError> {
        let n = self.universe.size();
        let sizes = sizes(groups);
        let mut budget = Budget::new(FEWER_ITEMS);
        let k: f64 = sizes.iter().sum();
        budget.spend(items.len() * if groups.is_empty() { n } else { k as usize })?;
        if groups.is_empty() {
            for &item in items {
                visit(&(0..n).map(|place| self.lift_alone(item, self.lead_at(place)) / n as f64).collect::<Vec<_>>());
            }
            return Ok(());
        }
        let singles: Vec<Vec<u32>> = items.iter().map(|&item| vec![item]).collect();
        let survey = Survey::new(self.universe, groups, Extra::Sets(&singles), &mut budget)?;
        let anchor = self.anchor(groups, &survey)?;
        let gains_on_top = gains(&sizes, std::iter::repeat(1.0));
        for (&item, against) in items.iter().zip(&survey.sets) {
            let own = (n as f64 + 2.0) * self.universe.mean_standings()[item as usize] - against.iter().sum::<f64>();
            // How fast the agreement grows with the item's lead over each group.
            let rate = |at: usize| ((k + 1.0) * against[at] - anchor.slopes[at] + sizes[at] * own) / (k + 2.0);
            let rates: Vec<f64> = (0..groups.len()).map(rate).collect();
            let top = dot(&gains_on_top, &rates);
            let steps = rates
                .iter()
                .zip(&sizes)
                .flat_map(|(rate, &size)| std::iter::repeat_n(2.0 * rate / size, size as usize));
            let agreements = [0.0].into_iter().chain(steps).scan(top, |agreement, step| {
                *agreement -= step;
                Some(*agreement)
            });
            visit(&agreements.map(|agreement| (1.0 + agreement / anchor.scale) / (k + 1.0)).collect::<Vec<_>>());
        }
        Ok(())
    }

    fn prospects(&self, groups: &[Vec<u32>]) -> Result<Vec<Prospect>, EstimatorError> {
        if groups.is_empty() {
            return Ok(self.prospects_alone());
        }
        let mut ranked = groups.concat();
        let sizes = sizes(groups);
        ranked.sort_unstable();
        let mut unranked = self.universe.items();
        unranked.retain(|item| ranked.binary_search(item).is_err());
        let n = self.universe.size() as f64;
        let k = ranked.len() as f64;
        let rivals = unranked.len() as f64;

        // The best unranked item is below the ranking's first a items only if those come first of all.
        let best_is_above = (0..).scan(1.0, |all_first, passed| {
            *all_first *= (k - f64::from(passed)) / (n - f64::from(passed));
            Some(1.0 - *all_first)
        });
        let pick_weights: Vec<f64> =
            gains(&sizes, best_is_above).iter().map(|gain| gain * rivals / (rivals - 1.0).max(1.0) - 1.0).collect();
        let like_gains = upper_half_gains(&sizes);
        let like_total = dot(&like_gains, &sizes);
        let like_weights = like_gains.iter().map(|gain| ((k + 1.0) * gain - like_total) / (k + 2.0));
        let weights: Vec<[f64; 2]> = pick_weights.iter().zip(like_weights).map(|(&pick, like)| [pick, like]).collect();

        let survey = Survey::new(self.universe, groups, Extra::Weights(&weights), &mut Budget::new(FEWER_ITEMS))?;
        let anchor = self.anchor(groups, &survey)?;
        let means = self.universe.mean_standings();
        let pick_slope = n + 1.0 + dot(&pick_weights, &sizes);
        let like_offset = dot(&like_gains, &anchor.slopes);
        let pick = |item: u32| pick_slope * means[item as usize] + survey.weighted[item as usize][0];
        let like = |item: u32| {
            survey.weighted[item as usize][1]
                + ((n + 2.0) * means[item as usize] * like_total - like_offset) / (k + 2.0)
        };
        // Some item is the best, which fixes the term that all of them share.
        let mean_pick = unranked.iter().map(|&item| pick(item)).sum::<f64>() / rivals;
        let prospect = |item| Prospect {
            item,
            pick: (1.0 + (pick(item) - mean_pick) / anchor.scale) / rivals,
            like: (1.0 + like(item) / anchor.scale) / 2.0,
        };
        Ok(unranked.into_iter().map(prospect).collect())
    }
}
