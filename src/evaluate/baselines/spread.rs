//! From a predicted number to a distribution over classes: a normal around it, cut where the classes meet.
//!
//! Here `predicted` has a number for each hidden item of each of the validation `cases`.

use rayon::prelude::*;

use super::matrix::{HALF_RANGE, MIDDLE, level_value};
use crate::evaluate::holdout::{Case, Target};
use crate::evaluate::metrics::{LOG_LOSS, best_of, log_loss};
use crate::numeric::normal;

/// The ratio of one candidate deviation to the next.
const STEP: f32 = 1.12;
const MIN_FOR_EACH_CUT: usize = 20;

#[derive(Clone)]
pub struct Spread {
    deviation: f32,
    /// Between the levels of a scale, ascending. Ranks have none, as they are cut at each person's own items.
    cuts: Option<Vec<f32>>,
}

/// The mass between the first two of `edges`.
fn mass(edges: &[f32], centre: f32, deviation: f32) -> f64 {
    let [a, b] = [edges[0], edges[1]].map(|edge| f64::from((edge - centre) / deviation));
    normal::mass(a.min(b), a.max(b))
}

impl Spread {
    /// The best deviation with cuts half-way between the levels, and its log loss.
    pub fn even(target: &Target, cases: &[Case], predicted: &[Vec<f32>]) -> (Self, f64) {
        let cuts = match target {
            Target::Score { levels, .. } => {
                Some((1..levels.len()).map(|level| level_value(levels, level as f32 - 0.5)).collect())
            }
            Target::Rank => None,
        };
        let candidates = (0..10).chain(-24..0).map(|steps| Self { deviation: STEP.powi(steps), cuts: cuts.clone() });
        Self::best(candidates.collect(), cases, predicted)
    }

    /// An ordinal probit model: the cuts move until each level is forecast as often as it occurs.
    pub fn with_fitted_cuts(&self, cases: &[Case], predicted: &[Vec<f32>]) -> Self {
        let centres = predicted.concat();
        let cuts = self.cuts.as_ref().map_or(0, Vec::len);
        if cuts == 0 || centres.len() < MIN_FOR_EACH_CUT * cuts {
            return self.clone();
        }
        let fitted = |steps: i32| {
            let deviation = self.deviation * STEP.powi(steps);
            let cut = |level: usize| {
                let below = cases.iter().flat_map(|case| &case.truths).filter(|&&truth| truth <= level).count();
                // One more item at each level keeps an unseen level possible.
                let share = (below + level + 1) as f64 / (centres.len() + cuts + 1) as f64;
                quantile(&centres, deviation, share)
            };
            Self { deviation, cuts: Some((0..cuts).map(cut).collect()) }
        };
        Self::best((-3..4).into_par_iter().map(fitted).collect(), cases, predicted).0
    }

    fn best(mut candidates: Vec<Self>, cases: &[Case], predicted: &[Vec<f32>]) -> (Self, f64) {
        let loss = |spread: &Self| cases.iter().zip(predicted).map(|(case, own)| spread.loss(case, own)).sum();
        let losses: Vec<f64> = candidates.par_iter().map(loss).collect();
        let best = best_of(&losses, LOG_LOSS);
        (candidates.swap_remove(best), losses[best])
    }

    fn loss(&self, case: &Case, centres: &[f32]) -> f64 {
        let edges = self.edges(case);
        let hidden = centres.iter().zip(&case.truths);
        hidden.map(|(&centre, &truth)| log_loss(mass(&edges[truth..], centre, self.deviation))).sum()
    }

    pub fn distributions(&self, case: &Case, centres: &[f32]) -> Vec<Vec<f64>> {
        let edges = self.edges(case);
        let around = |&centre: &f32| edges.windows(2).map(|class| mass(class, centre, self.deviation)).collect();
        centres.iter().map(around).collect()
    }

    /// The values at which the classes of a case begin and end, in the order of the classes.
    fn edges(&self, case: &Case) -> Vec<f32> {
        if let Some(cuts) = &self.cuts {
            return [&[f32::NEG_INFINITY], &cuts[..], &[f32::INFINITY]].concat();
        }
        let places = case.shown.len() as f32 + 1.0;
        let mut passed = 0.0;
        let last_member = |group: Vec<u32>| {
            passed += group.len() as f32;
            MIDDLE + HALF_RANGE * (1.0 - 2.0 * passed / places)
        };
        let cuts = case.shown.groups().into_iter().map(last_member);
        [f32::INFINITY].into_iter().chain(cuts).chain([f32::NEG_INFINITY]).collect()
    }
}

/// The point with `share` of a mixture of normals below it, by bisection.
fn quantile(centres: &[f32], deviation: f32, share: f64) -> f32 {
    let halve = |point: f32, halvings: i32| {
        let below: f64 = centres.iter().map(|centre| normal::cdf(f64::from((point - centre) / deviation))).sum();
        point + 0.5f32.powi(halvings).copysign((share * centres.len() as f64 - below) as f32)
    };
    (-3..11).fold(MIDDLE, halve)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ranking::Person;
    use crate::testing::assert_close;

    #[test]
    fn fitted_cuts_forecast_each_level_as_often_as_it_occurs() {
        let truths = [vec![0; 99], vec![1; 699], vec![2; 199]].concat();
        let cases = [Case { shown: Person::default(), hidden: Vec::new(), truths, liked: Vec::new() }];
        let even = Spread { deviation: 1.0, cuts: Some(vec![2.0, 4.0]) };
        let forecast = even.with_fitted_cuts(&cases, &[vec![4.5; 997]]).distributions(&cases[0], &[4.5]);
        forecast[0].iter().zip([0.1, 0.7, 0.2]).for_each(|(&p, share)| assert_close(p, share, 1e-3));
    }
}
