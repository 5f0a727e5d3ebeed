//! Polls: the population's probabilities against counting the ballots, and against the mixture that they came from.

use proptest::prelude::*;

use super::{crowd, dataset, fit, none, population_chance, ranker};
use crate::estimator::adaptive::AdaptiveSettings;
use crate::estimator::adaptive::orderings::{Draws, Mixture, OrderingModel, Query};
use crate::numeric::Random;
use crate::numeric::logs::log_sum;
use crate::progress::Silent;
use crate::ranking::{Ordering, Person};
use crate::testing::{assert_close, seeded};

/// That `items` come first, in their order.
fn leading(items: &[u32]) -> Ordering {
    let mut groups = Ordering::chain(items.iter().copied()).groups;
    groups.push(Vec::new());
    Ordering { groups, rest: Some(items.len()) }
}

#[test]
fn the_first_choice_of_a_majority_beats_the_runner_up() {
    let ballots = [(1375, [0, 1, 2, 3]), (1375, [0, 1, 3, 2]), (1125, [1, 2, 3, 0]), (1125, [1, 3, 2, 0])];
    let model = fit(4, &crowd(&ballots.map(|(count, order)| (count, ranker(&order)))));
    assert_close(population_chance(&model, Ordering::chain([0, 1])), 0.55, 0.014);
}

#[test]
fn an_order_that_none_of_a_thousand_gave_is_rare_unless_a_wide_bandwidth_is_asked_for() {
    let people = crowd(&[(600, ranker(&[0, 1, 2])), (400, ranker(&[1, 2, 0]))]);
    let unseen = Ordering::chain([1, 0, 2]);
    let learned = fit(3, &people);
    assert!(population_chance(&learned, unseen.clone()) < 0.005);

    let query = Query { orderings: std::slice::from_ref(&unseen), given: &[], bandwidth: Some(0.85) };
    let requested = learned.probability(&Person::default(), &query, none()).unwrap().value();
    let settings = AdaptiveSettings { bandwidth: 0.85, ..Default::default() };
    let configured = OrderingModel::fit(&dataset(3, &people), &settings, &Silent).unwrap().unwrap();
    assert!(requested > 0.1);
    assert_eq!(population_chance(&configured, unseen), requested);
}

/// Every ballot begins with items 0 and 1, and has the others at random.
fn unanimous_top_two(items: u32, random: &mut Random) -> Vec<u32> {
    let mut order: Vec<u32> = (0..items).collect();
    random.shuffle(&mut order[2..]);
    order
}

#[test]
fn a_unanimous_top_two_stands_at_any_length_and_the_rest_stays_open() {
    let mut random = Random::keyed(&[1]);
    for items in [24, 25, 70] {
        let model = fit(items, &(0..300).map(|_| ranker(&unanimous_top_two(items, &mut random))).collect::<Vec<_>>());
        assert!(population_chance(&model, leading(&[0, 1])) > 0.97, "{items} items");
        assert_close(population_chance(&model, Ordering::chain([7, 8, 9])), 1.0 / 6.0, 0.07);
    }
}

#[test]
fn a_sample_is_raked_to_the_count_of_all_users_and_so_are_its_other_draws() {
    let people = crowd(&[(1900, ranker(&[0, 1, 2])), (1300, ranker(&[1, 2, 0])), (800, ranker(&[2, 0, 1]))]);
    let settings = AdaptiveSettings { sampled_users: 40, draws: 400, ..Default::default() };
    let model = OrderingModel::fit(&dataset(3, &people), &settings, &Silent).unwrap().unwrap();
    assert_close(population_chance(&model, leading(&[0])), 0.475, 0.016);
    assert_close(population_chance(&model, leading(&[2])), 0.2, 0.013);

    let redrawn = model.redraw(Draws { at_least: 2000, seed: 5 });
    let mixture = model.mixture(&redrawn, None).unwrap();
    assert_close(mixture.shares().iter().map(|&share| f64::from(share)).sum(), 1.0, 1e-6);
    assert_close(super::super::sum::probability(&mixture, &[leading(&[0])], &[]).unwrap().value(), 0.475, 0.02);
}

/// Equally large Plackett-Luce camps, whose voters report only part of their order.
#[derive(Clone, Copy, Debug)]
struct Poll {
    items: u32,
    camps: usize,
    /// The items beyond so many tie for the last place.
    named: usize,
    /// The chance that an item is tied with the one before it.
    ties: f64,
    seed: u64,
}

impl Poll {
    /// Each camp's log weights.
    fn camps(&self) -> Vec<Vec<f64>> {
        let mut random = Random::keyed(&[self.seed, 1]);
        let shared: Vec<f64> = (0..self.items).map(|_| random.normal()).collect();
        (0..self.camps).map(|_| shared.iter().map(|weight| weight + 1.5 * random.normal()).collect()).collect()
    }

    fn ballots(&self, count: usize) -> Vec<Person> {
        let camps = self.camps();
        let mut random = Random::keyed(&[self.seed, 2]);
        let mut ballots = Vec::new();
        for _ in 0..count {
            let camp = &camps[random.below(self.camps)];
            let scores: Vec<f64> = camp.iter().map(|weight| weight - (-random.uniform().ln()).ln()).collect();
            let mut order: Vec<u32> = (0..self.items).collect();
            order.sort_by(|&a, &b| scores[b as usize].total_cmp(&scores[a as usize]));
            let mut groups: Vec<Vec<u32>> = Vec::new();
            for (place, item) in order.into_iter().enumerate() {
                match groups.last_mut() {
                    Some(last) if place > self.named || random.uniform() < self.ties => last.push(item),
                    _ => groups.push(vec![item]),
                }
            }
            ballots.push(Person::from_groups(&groups));
        }
        ballots
    }

    /// Every first place and every pair, as an item and its rivals.
    fn margins(&self) -> Vec<(u32, Vec<u32>)> {
        let mut margins = Vec::new();
        for item in 0..self.items {
            margins.push((item, (0..self.items).filter(|&other| other != item).collect()));
            margins.extend((0..item).map(|other| (item, vec![other])));
        }
        margins
    }

    fn chances(&self, ballots: &[Person]) -> Vec<f64> {
        let model = fit(self.items, ballots);
        let chance = |(item, rivals)| population_chance(&model, Ordering::new(vec![vec![item], rivals]));
        self.margins().into_iter().map(chance).collect()
    }

    /// The root of the mean square of the margins' errors against the camps themselves.
    fn error(&self, chances: &[f64]) -> f64 {
        let camps = self.camps();
        let mut squares = 0.0;
        for ((item, rivals), chance) in self.margins().into_iter().zip(chances) {
            let in_camp = |camp: &Vec<f64>| {
                let logs: Vec<f64> = rivals.iter().chain([&item]).map(|&own| camp[own as usize]).collect();
                (camp[item as usize] - log_sum(&logs)).exp()
            };
            squares += (chance - camps.iter().map(in_camp).sum::<f64>() / self.camps as f64).powi(2);
        }
        (squares / chances.len() as f64).sqrt()
    }

    fn check(&self) {
        let ballots = self.ballots(5000);
        let [few, some, all] = [20, 200, 5000].map(|count| self.chances(&ballots[..count]));
        let errors = [&few, &some, &all].map(|chances| self.error(chances));
        assert!(errors[2] < errors[0].min(errors[1]), "{self:?}: {errors:?}");

        let users = ballots.len() as f64;
        for ((item, rivals), chance) in self.margins().into_iter().zip(all) {
            let share = |beats: fn(&Option<f64>, &Option<f64>) -> bool| {
                let wins =
                    |ballot: &&Person| rivals.iter().all(|&r| beats(&ballot.value_of(item), &ballot.value_of(r)));
                ballots.iter().filter(wins).count() as f64 / users
            };
            // Ties widen the count into a range.
            let count = chance.clamp(share(PartialOrd::gt), share(PartialOrd::ge));
            let standard_error = ((count * (1.0 - count)).max(1.0 / users) / users).sqrt();
            assert!((chance - count).abs() <= 3.0 * standard_error, "{self:?}: {item} > {rivals:?}: {chance}, {count}");
        }
    }

    /// The mean log probability of other ballots, after the first twenty.
    fn held_out_likelihood(&self) -> f64 {
        let ballots = self.ballots(60);
        let model = fit(self.items, &ballots[..20]);
        let logs = ballots[20..].iter().map(|ballot| population_chance(&model, Ordering::new(ballot.groups())).ln());
        logs.sum::<f64>() / 40.0
    }
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded(6) })]

    #[test]
    fn errors_shrink_as_users_grow_until_every_margin_agrees_with_its_count(
        items in 3..=16u32,
        camps in 1..=4usize,
        named in prop::sample::select(vec![3, 6, 40]),
        ties in prop::sample::select(vec![0.0, 0.2]),
        seed in 0..1000u64,
    ) {
        Poll { items, camps, named, ties, seed }.check();
    }
}

#[test]
fn so_they_do_with_three_items_and_with_forty() {
    Poll { items: 3, camps: 2, named: 3, ties: 0.0, seed: 1 }.check();
    Poll { items: 40, camps: 3, named: 40, ties: 0.0, seed: 1 }.check();
}

#[test]
fn twenty_users_stay_smoothed_enough_to_predict_other_ballots() {
    // Each mark is the mean over the same polls under a fixed bandwidth of 0.85, with every score drawn on its own.
    let shapes = [(4, 4, 0.0, -2.5089), (12, 12, 0.2, -15.6262), (12, 3, 0.0, -6.2793), (40, 40, 0.0, -94.6177)];
    let mut losses = Vec::new();
    for (items, named, ties, mark) in shapes {
        let polls = (0..3).map(|seed| Poll { items, camps: 3, named, ties, seed });
        losses.push(polls.map(|poll| poll.held_out_likelihood()).sum::<f64>() / 3.0 / mark - 1.0);
    }
    // Three polls of one shape differ by about a hundredth through luck alone.
    assert!(losses.iter().sum::<f64>() <= 0.0 && losses.iter().all(|&loss| loss < 0.01), "{losses:?}");
}
