//! Small invented data whose right answer is obvious.

mod polls;
mod ratings;

use std::sync::Arc;

use super::{OrderingModel, Query, sample};
use crate::binary::{Decoder, Encoder};
use crate::dataset::{Dataset, DatasetBuilder};
use crate::estimator::Levels;
use crate::estimator::adaptive::AdaptiveSettings;
use crate::estimator::adaptive::picks::ColdStart;
use crate::numeric::Random;
use crate::progress::Silent;
use crate::ranking::{Ordering, Person};
use crate::testing::assert_close;

fn dataset(items: u32, people: &[Person]) -> Arc<Dataset> {
    let mut builder = DatasetBuilder::default();
    (0..items).for_each(|item| assert_eq!(builder.item(&format!("{item:04}")), item));
    for (at, person) in people.iter().enumerate() {
        let user = builder.user(&at.to_string(), person.is_scored());
        person.entries().for_each(|(item, value)| builder.add(user, item, value));
        person.comparisons.iter().for_each(|groups| builder.add_comparison(user, groups));
        builder.set_top(user, person.top().to_vec());
    }
    Arc::new(builder.build().0)
}

fn fit(items: u32, people: &[Person]) -> OrderingModel {
    OrderingModel::fit(&dataset(items, people), &AdaptiveSettings::default(), &Silent).unwrap().unwrap()
}

fn none() -> ColdStart<'static> {
    ColdStart::none()
}

fn crowd(parts: &[(usize, Person)]) -> Vec<Person> {
    parts.iter().flat_map(|(count, person)| vec![person.clone(); *count]).collect()
}

fn rater(ratings: &[(u32, f64)]) -> Person {
    Person::new(ratings.to_vec(), true)
}

fn ranker(order: &[u32]) -> Person {
    Person::from_groups(&Ordering::chain(order.iter().copied()).groups)
}

fn comparer(games: &[[u32; 2]]) -> Person {
    let mut person = Person::default();
    person.comparisons = games.iter().map(|&game| Ordering::chain(game).groups).collect();
    person
}

fn chance_for(orders: &OrderingModel, person: &Person, pair: [u32; 2]) -> f64 {
    orders
        .probability(person, &Query { orderings: &[Ordering::chain(pair)], given: &[], bandwidth: None }, none())
        .unwrap()
        .value()
}

fn chance(orders: &OrderingModel, pair: [u32; 2]) -> f64 {
    chance_for(orders, &Person::default(), pair)
}

fn population_chance(model: &OrderingModel, ordering: Ordering) -> f64 {
    let query = Query { orderings: &[ordering], given: &[], bandwidth: None };
    model.probability(&Person::default(), &query, none()).unwrap().value()
}

fn mean_rating(orders: &OrderingModel, person: &Person, item: u32) -> f64 {
    let levels = Levels::scores_of(&orders.taste.shared.scale);
    levels.mean(&orders.predict(person, &[item], &levels, none())[0])
}

/// The same games as rankings, as one comparison a person, and as one person's comparisons.
fn in_every_form(games: &[[u32; 2]]) -> [Vec<Person>; 3] {
    [
        games.iter().map(|game| ranker(game)).collect(),
        games.iter().map(|&game| comparer(&[game])).collect(),
        vec![comparer(games)],
    ]
}

#[test]
fn a_unanimous_result_stands_whoever_else_the_two_have_met() {
    for people in in_every_form(&[vec![[0, 1]; 100], vec![[1, 2]; 20], vec![[2, 3]; 100]].concat()) {
        assert!(chance(&fit(4, &people), [1, 2]) > 0.8);
    }
}

#[test]
fn a_ladder_of_narrow_wins_adds_up() {
    let games = (0..15).flat_map(|high| [vec![[high, high + 1]; 90], vec![[high + 1, high]; 60]].concat());
    for people in in_every_form(&games.collect::<Vec<_>>()) {
        let orders = fit(16, &people);
        let near: Vec<f64> = (0..14).map(|high| chance(&orders, [high, high + 2])).collect();
        assert!(near.iter().all(|&chance| chance > 0.55), "{} users: {near:?}", people.len());
        assert!(chance(&orders, [3, 12]) > 0.9);
    }
}

#[test]
fn cycles_are_even_and_a_draw_is_half_a_win() {
    assert_close(chance(&fit(3, &[comparer(&[[0, 1], [1, 2], [2, 0]].repeat(50))]), [0, 1]), 0.5, 0.03);
    let mut drawer = Person::default();
    drawer.comparisons = vec![vec![vec![0, 1]]];
    assert_close(chance(&fit(2, &crowd(&[(200, comparer(&[[0, 1]])), (200, drawer)])), [0, 1]), 0.75, 0.04);
}

#[test]
fn one_users_thousands_of_votes_do_not_outvote_a_crowd() {
    let people = crowd(&[(70, comparer(&[[0, 1]])), (30, comparer(&[[1, 0]])), (1, comparer(&[[1, 0]; 3000]))]);
    assert_close(chance(&fit(2, &people), [0, 1]), 0.7, 0.06);
}

#[test]
fn a_dozen_users_in_two_camps_teach_some_taste() {
    let camp = |a: f64, b: f64| (6, rater(&[(0, a), (1, a), (2, b), (3, b)]));
    let orders = fit(4, &crowd(&[camp(5.0, 1.0), camp(1.0, 5.0)]));
    let person = rater(&[(0, 5.0), (2, 1.0)]);
    assert!(mean_rating(&orders, &person, 1) > mean_rating(&orders, &person, 3) + 0.5);
}

#[test]
fn whoever_dislikes_the_first_part_dislikes_the_second() {
    let [fans, foes] = [1.0, -1.0].map(|sign| rater(&[(0, sign), (1, sign), (2, -sign)]));
    let orders = fit(4, &crowd(&[(40, fans), (10, foes), (50, rater(&[(2, 1.0), (3, -1.0)]))]));
    assert!(mean_rating(&orders, &rater(&[(0, -1.0)]), 1) < -0.2);
}

const CATALOGUE: u32 = 90;

/// Even users like even items. Beyond that, a user feels alike about items 3k to 3k + 2, and rates all or none.
fn trilogies(users: u32) -> Vec<Person> {
    let mut random = Random::keyed(&[3]);
    let person = |user: u32| {
        let mut ratings = Vec::new();
        for first in random.sample(CATALOGUE as usize / 3, 8).into_iter().map(|series| 3 * series) {
            let feeling = 3.0 + random.normal() + if (user + first).is_multiple_of(2) { 0.7 } else { -0.7 };
            ratings.extend(
                (first..first + 3).map(|item| (item, (feeling + 0.4 * random.normal()).round().clamp(1.0, 5.0))),
            );
        }
        rater(&ratings)
    };
    (0..users).map(person).collect()
}

#[test]
fn a_strong_opinion_moves_a_sequel_in_every_route_however_it_is_given() {
    let orders = fit(CATALOGUE, &trilogies(300));
    let low = [0, 1];
    let others = [12, 24];
    let rated = |sign: f64| {
        rater(&[low.map(|item| (item, 3.0 + sign * 2.0)), others.map(|item| (item, 3.0 - sign * 2.0))].concat())
    };
    let ranked = |sign: f64| Person::from_groups(&rated(sign).groups());
    let compared =
        |sign: f64| comparer(&if sign > 0.0 { [[0, 12], [1, 24], [0, 24]] } else { [[12, 0], [24, 1], [24, 0]] });
    for [fan, foe] in [[1.0, -1.0].map(rated), [1.0, -1.0].map(ranked), [1.0, -1.0].map(compared)] {
        let apart = |measure: &dyn Fn(&Person) -> f64| measure(&fan) - measure(&foe);
        assert!(apart(&|person| orders.forecaster(person, none()).liking(2)) > 0.3, "{fan:?}");
        assert!(apart(&|person| chance_for(&orders, person, [2, 36])) > 0.2, "{fan:?}");
        assert!(fan.is_empty() || apart(&|person| orders.augment(person, &[2], none())[0].gaps[0]) > 0.05, "{fan:?}");
        assert!(!fan.is_scored() || apart(&|person| mean_rating(&orders, person, 2)) > 1.5);
        let forecaster = orders.forecaster(&foe, none());
        for item in 0..=CATALOGUE {
            let liking = forecaster.liking(item);
            assert_eq!(
                forecaster.chance_above_if(item, 0.0, |bound| bound >= liking).map(|found| found.0),
                Some(liking)
            );
        }
    }
}

#[test]
fn comparisons_add_to_ratings_and_cannot_overturn_them() {
    let orders = fit(CATALOGUE, &trilogies(100));
    let mut person = rater(&[(0, 5.0), (3, 1.0)]);
    let before = chance_for(&orders, &person, [30, 60]);
    person.comparisons = comparer(&[[30, 60], [3, 0]].repeat(5)).comparisons;
    assert!(chance_for(&orders, &person, [30, 60]) > before + 0.15);
    assert_close(chance_for(&orders, &person, [0, 3]), 1.0, 1e-6);
}

#[test]
fn one_user_who_rates_everything_lowest_moves_little() {
    let mut people: Vec<Person> = trilogies(60);
    let usual = |orders: &OrderingModel| {
        (0..CATALOGUE).map(|item| mean_rating(orders, &Person::default(), item)).sum::<f64>() / f64::from(CATALOGUE)
    };
    let before = usual(&fit(1000, &people));
    people.push(Person::new((0..1000).map(|item| (item, 1.0)).collect(), true));
    assert_close(usual(&fit(1000, &people)), before, 0.08);
}

#[test]
fn in_a_small_catalogue_a_person_gets_the_crowds_conditional_shares() {
    let orders = fit(3, &crowd(&[(300, ranker(&[0, 1, 2])), (100, ranker(&[2, 0, 1])), (400, ranker(&[1, 2, 0]))]));
    let person = ranker(&[0, 1]);
    let other = ranker(&[1, 0]);
    for (gap, expected) in orders.augment(&person, &[2], none())[0].gaps.iter().zip([0.25, 0.0, 0.75]) {
        assert_close(*gap, expected, 0.02);
    }
    assert_close(orders.augment(&other, &[2], none())[0].gaps[1], 1.0, 0.02);
    assert_close(chance_for(&orders, &person, [2, 0]), orders.augment(&person, &[2], none())[0].gaps[0], 1e-9);
    assert_close(orders.predict(&person, &[2], &Levels::ranks_of(&person), none())[0][0], 0.25, 0.02);
    assert_close(orders.forecaster(&person, none()).liking(2), 0.25, 0.02);
    assert_eq!(chance_for(&orders, &person, [1, 0]), 0.0);
    assert!(chance_for(&orders, &comparer(&[[1, 0]; 2000]), [2, 0]) > 0.95);
}

#[test]
fn a_decoded_model_needs_only_its_sample_and_reports_the_samples_error() {
    let data = dataset(CATALOGUE, &trilogies(400));
    let settings = AdaptiveSettings { sampled_users: 100, draws: 1, ..Default::default() };
    let fitted = OrderingModel::fit(&data, &settings, &Silent).unwrap();
    let mut bytes = Vec::new();
    OrderingModel::encode(fitted.as_ref(), &mut Encoder::new(&mut bytes)).unwrap();
    let decoded = |data: &Arc<Dataset>, settings| {
        OrderingModel::decode(data, settings, &mut Decoder::new(&mut &bytes[..])).unwrap().unwrap()
    };
    let ordering = [Ordering::chain([0, 3])];
    let person = rater(&[(1, 5.0), (4, 2.0)]);
    let answers = |orders: &OrderingModel| {
        let chances = [&Person::default(), &person].map(|person| {
            orders.probability(person, &Query { orderings: &ordering, given: &[], bandwidth: None }, none()).unwrap()
        });
        (chances, mean_rating(orders, &person, 2))
    };
    let sampled = answers(&decoded(&Arc::new(data.subset(&sample(&data, 100, 0))), &settings));
    assert_eq!(sampled, answers(&fitted.unwrap()));
    let sampled = sampled.0[0];
    let all = answers(&decoded(&data, &AdaptiveSettings::default())).0[0];
    assert_eq!(all.standard_error, None);
    assert_close(sampled.standard_error.unwrap(), 0.03, 0.015);
    assert_close(sampled.value(), all.value(), 3.0 * sampled.standard_error.unwrap());
}
