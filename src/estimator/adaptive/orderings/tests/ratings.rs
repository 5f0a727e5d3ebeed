//! Ratings: each item's own noise, what neighbouring items share, a person's one distribution, and favourites.

use std::sync::LazyLock;

use super::{CATALOGUE, chance, chance_for, fit, none, ranker, rater, trilogies};
use crate::estimator::Levels;
use crate::estimator::adaptive::orderings::{OrderingModel, Query};
use crate::numeric::Random;
use crate::ranking::{Ordering, Person};
use crate::testing::assert_close;

const FILMS: u32 = 40;
const DIVISIVE: u32 = FILMS;
const PLAIN: u32 = FILMS + 1;

/// Film 0 is the worst, and the last is the best. Everyone also gives one item 1 or 5 stars, and another 3.
static FILM_MODEL: LazyLock<OrderingModel> = LazyLock::new(|| {
    let mut random = Random::keyed(&[1]);
    let person = |user: u32| {
        let mut ratings = vec![(DIVISIVE, f64::from(1 + 4 * (user % 2))), (PLAIN, 3.0)];
        for film in random.sample(FILMS as usize, 15) {
            let stars = 1.5 + 3.0 * f64::from(film) / f64::from(FILMS - 1) + 0.7 * random.normal();
            ratings.push((film, stars.round().clamp(1.0, 5.0)));
        }
        rater(&ratings)
    };
    fit(FILMS + 2, &(0..300).map(person).collect::<Vec<_>>())
});

static TRILOGY_MODEL: LazyLock<OrderingModel> = LazyLock::new(|| fit(CATALOGUE, &trilogies(600)));

fn with_top(mut person: Person, top: &[u32]) -> Person {
    person.set_top(top.to_vec());
    person
}

fn probability(model: &OrderingModel, person: &Person, orderings: &[Ordering], given: &[Ordering]) -> f64 {
    model.probability(person, &Query { orderings, given, bandwidth: None }, none()).unwrap().value()
}

#[test]
fn a_divisive_item_is_forecast_at_both_ends_and_a_plain_one_in_the_middle() {
    let levels = Levels::scores_of(&FILM_MODEL.taste.shared.scale);
    for person in [Person::default(), rater(&[(3, 2.0), (20, 3.0), (35, 4.0)])] {
        let forecasts = FILM_MODEL.predict(&person, &[DIVISIVE, PLAIN], &levels, none());
        assert!(forecasts[0][1..4].iter().sum::<f64>() < 0.2, "{forecasts:?}");
        assert_close(forecasts[0][0], forecasts[0][4], 0.15);
        assert!(forecasts[1][2] > 0.6, "{forecasts:?}");
    }
}

#[test]
fn a_condition_on_one_part_of_a_trilogy_tells_of_another_and_not_of_a_stranger() {
    for person in [Person::default(), rater(&[(60, 4.0), (70, 2.0)])] {
        let dependence = |item: u32| {
            let given =
                |pair| probability(&TRILOGY_MODEL, &person, &[Ordering::chain([item, 30])], &[Ordering::chain(pair)]);
            given([0, 30]) - given([30, 0])
        };
        // Three unrelated items of equal standing give a third.
        assert!(dependence(1) > 0.55, "{}", dependence(1));
        assert_close(dependence(12), 1.0 / 3.0, 0.1);
    }
}

#[test]
fn every_gap_of_augment_is_the_probability_of_the_same_ordering() {
    let people = [
        ranker(&[39, 30, 31, 12, 2]),
        ranker(&(10..38).rev().collect::<Vec<_>>()),
        Person::from_groups(&[vec![30, 31], vec![12], vec![2, 3, 4]]),
        rater(&[(30, 5.0), (31, 5.0), (32, 5.0), (12, 3.0), (2, 1.0), (3, 1.0)]),
        with_top(Person::default(), &[35, 30, 39]),
        with_top(rater(&[(35, 5.0), (36, 5.0), (2, 1.0)]), &[35, 30]),
    ];
    for person in people {
        let groups = person.listed_groups();
        for item in [0, 38, DIVISIVE] {
            for (at, gap) in FILM_MODEL.augment(&person, &[item], none())[0].gaps.iter().enumerate() {
                let mut around = groups[at.saturating_sub(1)..at].to_vec();
                around.push(vec![item]);
                around.extend(groups.get(at).cloned());
                let ordering = probability(&FILM_MODEL, &person, &[Ordering::new(around)], &[]);
                assert_close(ordering, *gap, 1e-4 * gap + 1e-12);
            }
        }
    }
}

#[test]
fn even_the_last_favourite_is_liked_and_few_items_enter_the_list() {
    let top = [39, 38, 37, 36, 35];
    let fan = with_top(Person::default(), &top);
    let enters = |person: &Person, item: u32| 1.0 - FILM_MODEL.augment(person, &[item], none())[0].gaps[top.len()];
    assert!(enters(&fan, 0) < 0.001 && enters(&fan, 20) < 0.1 && enters(&fan, 34) > 2.0 * enters(&fan, 20));
    assert!(enters(&ranker(&top), 34) > enters(&fan, 34));
    assert_close(chance_for(&FILM_MODEL, &fan, [38, 36]), 1.0, 1e-9);

    let sequel = |person: &Person| TRILOGY_MODEL.forecaster(person, none()).liking(1);
    let order = [12, 24, 36, 48, 0];
    assert!(sequel(&with_top(Person::default(), &order)) > 0.8 && sequel(&ranker(&order)) < 0.5);
}

#[test]
fn favourites_come_above_ratings_and_stored_ones_count_for_the_population() {
    let person = with_top(rater(&[(39, 5.0), (5, 2.0), (6, 1.0)]), &[5, 20]);
    assert_close(chance_for(&FILM_MODEL, &person, [20, 39]), 1.0, 1e-9);
    assert_eq!(chance_for(&FILM_MODEL, &person, [39, 5]), 0.0);
    assert_eq!(FILM_MODEL.augment(&person, &[39], none())[0].gaps, [0.0, 0.0, 1.0]);

    // Item 0 is the second favourite of everybody, and each of the others is the first of a few.
    let model = fit(30, &(0..290).map(|user| with_top(Person::default(), &[1 + user % 29, 0])).collect::<Vec<_>>());
    assert!(chance(&model, [0, 7]) > 0.7, "{}", chance(&model, [0, 7]));
}
