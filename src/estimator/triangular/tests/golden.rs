//! Answers worked out in exact fractions by a separate program, over items numbered from 1.

use serde::Deserialize;

use super::{estimator, kernel};
use crate::estimator::Estimator;
use crate::estimator::triangular::KernelTables;
use crate::ranking::kendall::expected_distance;
use crate::ranking::{Ordering, Person};
use crate::testing::assert_close;

type Groups = Vec<Vec<u32>>;

#[derive(Deserialize)]
struct Golden {
    distances: Vec<Distance>,
    populations: Vec<Population>,
}

#[derive(Deserialize)]
struct Distance {
    n: usize,
    a: Groups,
    b: Groups,
    expected_tau: f64,
}

#[derive(Deserialize)]
struct Population {
    n: u32,
    users: Vec<Groups>,
    cases: Vec<Case>,
}

#[derive(Deserialize)]
struct Case {
    event: Groups,
    bandwidth: f64,
    signed: bool,
    normaliser: f64,
    probability: f64,
}

fn from_zero(groups: &Groups) -> Groups {
    groups.iter().map(|group| group.iter().map(|item| item - 1).collect()).collect()
}

#[test]
fn every_golden_value_is_met() {
    let text = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/golden.json"));
    let Golden { distances, populations } = serde_json::from_str(text).unwrap();
    assert_eq!((distances.len(), populations.iter().map(|own| own.cases.len()).sum()), (20, 54));
    for Distance { n, a, b, expected_tau } in distances {
        assert_close(expected_distance(&Person::from_groups(&a), &Person::from_groups(&b), n), expected_tau, 1e-9);
    }
    let tables = KernelTables::default();
    for Population { n, users, cases } in populations {
        let triangular = estimator(n, users.iter().map(|user| Person::from_groups(&from_zero(user))));
        for case in cases {
            let view = triangular.view(&kernel(case.bandwidth, case.signed)).unwrap();
            let answer = view.probability(&Person::default(), &[Ordering::new(from_zero(&case.event))], &[]).unwrap();
            assert_close(answer.value(), case.probability, 1e-9);
            let description = tables.describe(n as usize, Some(case.bandwidth), case.signed).unwrap();
            assert_close(description.normaliser.unwrap(), case.normaliser, 1e-9);
            assert_close(description.log_normaliser, case.normaliser.ln(), 1e-9);
        }
    }
}
