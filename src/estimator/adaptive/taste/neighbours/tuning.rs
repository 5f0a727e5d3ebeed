//! Chooses the neighbours' gain and damping by the likelihood of hidden ratings and orders of held-out users.

use rayon::prelude::*;

use super::table::{NeighbourSums, Neighbours, Response};
use crate::estimator::adaptive::taste::fold_in::{FoldIn, Forecast};
use crate::estimator::adaptive::taste::intervals::hidden_score;
use crate::estimator::adaptive::taste::observations::Observations;
use crate::numeric::{Random, normal};
use crate::ranking::Person;

const MIN_USERS: usize = 40;
/// A tenth of the users is held out, or up to a quarter to reach this many.
const ENOUGH_HELD_OUT: usize = 40;
const MAX_HELD_OUT: usize = 400;
/// A fifth of a user's items is hidden at a time. With few users, each fifth has its turn.
const FOLDS: usize = 5;
const MAX_SPLITS: usize = 400;
const MAX_HIDDEN: usize = 40;
/// Every other split is tried again with only this much shown, as a new user would.
const NEW_USER_ITEMS: usize = 8;
/// Users who all agree would otherwise drive it to infinity.
const MAX_GAIN: f32 = 5.0;

/// Which of `people` are held out.
pub fn held_out(people: &[Observations], seed: u64) -> Vec<bool> {
    let can_be_split = |own: &Observations| own.items.len() >= if own.are_ratings() { 2 } else { FOLDS };
    let eligible: Vec<usize> = (0..people.len()).filter(|&member| can_be_split(&people[member])).collect();
    let count = (eligible.len() / 10).max(ENOUGH_HELD_OUT.min(eligible.len() / 4)).min(MAX_HELD_OUT);
    let mut chosen = vec![false; people.len()];
    if eligible.len() >= MIN_USERS {
        Random::keyed(&[seed, 6])
            .sample(eligible.len(), count)
            .into_iter()
            .for_each(|at| chosen[eligible[at as usize]] = true);
    }
    chosen
}

/// That the hidden score of one item, less that of another if there is one, lies between `low` and `high`.
struct Trial {
    forecast: Forecast,
    sums: [NeighbourSums; 2],
    low: f64,
    high: f64,
}

impl Trial {
    fn loss(&self, response: Response) -> f64 {
        let mean = self.forecast.mean + f64::from(response.shift(self.sums[0]) - response.shift(self.sums[1]));
        let [low, high] = [self.low, self.high].map(|end| (end - mean) / self.forecast.deviation);
        -(normal::mass(low, high) + 1e-6).ln()
    }
}

/// Hides the `fold`th fifth of `all`, and shows up to `max_shown` of the rest.
fn split<T: Clone>(all: &[T], fold: usize, max_shown: usize) -> [Vec<T>; 2] {
    let part = |hidden: bool| {
        all.iter().enumerate().filter(move |own| (own.0 % FOLDS == fold) == hidden).map(|own| own.1.clone())
    };
    [part(false).take(max_shown).collect(), part(true).take(MAX_HIDDEN).collect()]
}

fn trials(fold_in: &FoldIn, neighbours: &Neighbours, person: &Person, fold: usize, max_shown: usize) -> Vec<Trial> {
    let mut entries: Vec<_> = person.entries().collect();
    let mut comparisons = person.comparisons.clone();
    let mut random = Random::keyed(&[entries.len() as u64, comparisons.len() as u64]);
    random.shuffle(&mut entries);
    random.shuffle(&mut comparisons);
    let [shown, hidden] = split(&entries, fold, max_shown);
    let [compared, hidden_comparisons] = split(&comparisons, fold, max_shown);
    let mut shown = Person::new(shown, person.is_scored());
    shown.comparisons = compared;

    let folded = fold_in.fold_in(&shown);
    let own = folded.own_residuals();
    let win = |winner: u32, loser: u32| {
        let [a, b] = [winner, loser].map(|item| folded.forecast(item));
        let forecast = Forecast { mean: a.mean - b.mean, deviation: a.deviation.hypot(b.deviation) };
        Trial { forecast, sums: [winner, loser].map(|item| neighbours.sums(item, &own)), low: 0.0, high: f64::INFINITY }
    };
    let decided =
        hidden_comparisons.iter().filter_map(|groups| Some(win(*groups.first()?.first()?, *groups.get(1)?.first()?)));
    let mut trials: Vec<Trial> = decided.collect();
    if person.is_scored() {
        let scale = fold_in.own_scale(&shown);
        trials.extend(hidden.iter().map(|&(item, score)| {
            let (low, high) = scale.shares(score);
            let sums = [neighbours.sums(item, &own), NeighbourSums::default()];
            Trial { forecast: folded.forecast(item), sums, low: hidden_score(low), high: hidden_score(high) }
        }));
    } else {
        let ordered = hidden.windows(2).filter(|pair| pair[0].1 != pair[1].1);
        trials.extend(
            ordered
                .map(|pair| if pair[0].1 > pair[1].1 { win(pair[0].0, pair[1].0) } else { win(pair[1].0, pair[0].0) }),
        );
    }
    trials.retain(|trial| trial.sums.iter().any(|sums| sums.strength > 0.0));
    trials
}

/// Neither `fold_in` nor `neighbours` has learned from `people`.
pub fn tune(fold_in: &FoldIn, neighbours: &Neighbours, people: &[Person]) -> Response {
    let folds = (MAX_SPLITS / people.len().max(1)).clamp(1, FOLDS);
    let person_is_long =
        |at: usize| people[at / folds].len().max(people[at / folds].comparisons.len()) > 2 * NEW_USER_ITEMS;
    let of_split = |at: usize| {
        let lengths = [usize::MAX, NEW_USER_ITEMS].into_iter().take(1 + usize::from(at % 2 == 1 && person_is_long(at)));
        lengths.flat_map(move |max_shown| trials(fold_in, neighbours, &people[at / folds], at % folds, max_shown))
    };
    let trials: Vec<Trial> = (0..people.len() * folds).into_par_iter().flat_map_iter(of_split).collect();

    // In the logarithms of both, over their usual values. A standard normal prior holds them where trials are few.
    let response = |[gain, damping]: [f32; 2]| Response {
        gain: (Response::USUAL.gain * gain.exp()).min(MAX_GAIN),
        damping: Response::USUAL.damping * damping.exp(),
    };
    let loss = |point: [f32; 2]| {
        let prior = f64::from(point[0].powi(2) + point[1].powi(2)) / 2.0;
        let response = response(point);
        prior + trials.iter().map(|trial| trial.loss(response)).sum::<f64>()
    };
    let mut best = [0.0; 2];
    let mut best_loss = loss([0.0; 2]);
    for step in [0.8, 0.8, 0.4, 0.4, 0.2, 0.1] {
        // More gain with more damping changes little, so the search also runs along that valley.
        for direction in [[1.0, 0.0], [0.7, 1.5]] {
            let moved = [step, -step].map(|step| [0, 1].map(|axis| best[axis] + step * direction[axis]));
            if let Some(better) = moved.into_iter().map(|point| (point, loss(point))).find(|found| found.1 < best_loss)
            {
                (best, best_loss) = better;
            }
        }
    }
    response(best)
}
