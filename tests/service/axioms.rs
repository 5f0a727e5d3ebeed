//! The axioms of probability, for the population and for a person, on seeded random events.

use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{RngSeed, TestRunner};
use serde_json::{Value, json};

use crate::support::{Server, assert_close, numbers};

const TOLERANCE: f64 = 1e-6;

struct Asker<'a> {
    server: &'a Server,
    fields: Value,
}

impl Asker<'_> {
    fn body(&self, events: &[String], given: &[String]) -> Value {
        let mut body = self.fields.clone();
        (body["event"], body["given"]) = (json!(events), json!(given));
        body
    }

    fn given(&self, events: &[String], given: &[String]) -> f64 {
        self.server.post("/probability", self.body(events, given))["probability"].as_f64().unwrap()
    }

    fn all(&self, events: &[String]) -> f64 {
        self.given(events, &[])
    }

    fn p(&self, event: String) -> f64 {
        self.all(&[event])
    }
}

fn orders(items: &[u32]) -> Vec<Vec<u32>> {
    items.iter().fold(vec![Vec::new()], |orders, &item| {
        orders
            .iter()
            .flat_map(|order| (0..=order.len()).map(move |at| [&order[..at], &[item], &order[at..]].concat()))
            .collect()
    })
}

fn joined(items: &[u32], between: &str) -> String {
    items.iter().map(u32::to_string).collect::<Vec<_>>().join(between)
}

/// Runs `check` on `count` random items, some of which the person has ranked, for each way of asking.
fn for_random_items(count: usize, check: impl Fn(&Asker, &[u32])) {
    let server = Server::shared();
    let askers = vec![
        json!({}),
        json!({"bandwidth": 0.01}),
        json!({"ratings": {"1": 5, "2": 2, "3": 5, "40": 1}}),
        json!({"ranking": "4 > 2,5 > 1"}),
        json!({"top": [7, 3], "ratings": {"3": 5, "9": 5, "10": 5, "2": 1}}),
        json!({"estimator": "triangular"}),
    ];
    let strategy = (select(askers), subsequence((1..=12).collect::<Vec<u32>>(), count).prop_shuffle());
    let config = ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Default::default()
    };
    let outcome = TestRunner::new(config).run(&strategy, |(fields, items)| {
        check(&Asker { server: &server, fields }, &items);
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn the_orders_of_a_few_items_sum_to_one() {
    for count in 2..=4 {
        for_random_items(count, |ask, items| {
            assert_close(orders(items).iter().map(|order| ask.p(joined(order, ">"))).sum(), 1.0, TOLERANCE);
        });
    }
}

#[test]
fn a_tie_is_the_sum_of_its_refinements_and_none_is_likelier() {
    for_random_items(7, |ask, items| {
        for (tied, below) in [(&items[..2], &items[2..3]), (&items[..3], &items[3..])] {
            let whole = ask.p(format!("{} > {}", joined(tied, ","), joined(below, ",")));
            let parts: Vec<f64> = orders(tied)
                .iter()
                .map(|order| ask.p(format!("{} > {}", joined(order, ">"), joined(below, ","))))
                .collect();
            assert_close(parts.iter().sum(), whole, TOLERANCE);
            assert!(parts.iter().all(|&part| part <= whole + TOLERANCE));
        }
    });
}

#[test]
fn exactly_one_item_is_last() {
    for_random_items(7, |ask, items| {
        let last =
            |at: usize| ask.p(format!("{} > {}", joined(&[&items[..at], &items[at + 1..]].concat(), ","), items[at]));
        assert_close((0..items.len()).map(last).sum(), 1.0, TOLERANCE);
    });
}

#[test]
fn overlapping_events_agree_with_enumeration_and_bayes_rule_holds() {
    for_random_items(4, |ask, items| {
        let &[a, b, c, d] = items else { unreachable!() };
        let (first, second) = ([format!("{a},{b} > {c}")], [format!("{b} > {d}")]);
        let both = ask.all(&[first.clone(), second.clone()].concat());
        let agrees = |order: &&Vec<u32>| {
            let place = |item| order.iter().position(|&other| other == item);
            place(a) < place(c) && place(b) < place(c) && place(b) < place(d)
        };
        assert_close(orders(items).iter().filter(agrees).map(|order| ask.p(joined(order, ">"))).sum(), both, TOLERANCE);
        for (event, given) in [(&first, &second), (&second, &first)] {
            if ask.server.post("/probability", ask.body(given, &[]))["log_probability"].is_null() {
                let refusal = ask.server.call("POST", "/probability", ask.body(event, given));
                refusal.assert_problem(422, "impossible_condition", "given");
            } else {
                assert_close(ask.given(event, given) * ask.all(given), both, TOLERANCE);
            }
        }
    });
}

#[test]
fn contradictory_events_have_probability_zero() {
    for_random_items(3, |ask, items| {
        let &[a, b, c] = items else { unreachable!() };
        assert_eq!(ask.all(&[format!("{a} > {b}"), format!("{b} > {c}"), format!("{c} > {a}")]), 0.0);
        assert_eq!(ask.all(&[format!("{a} > *"), format!("{b} > {a}")]), 0.0);
    });
}

#[test]
fn gaps_and_among_sum_to_one() {
    for_random_items(6, |ask, items| {
        let ranking = format!("{} > {} > {}", items[0], joined(&items[1..4], ","), items[4]);
        let body = json!({"ranking": ranking, "items": [items[5]], "estimator": ask.fields["estimator"]});
        let placing = &ask.server.post("/augment", body)["augmentations"][0];
        let (gaps, among) = (numbers(&placing["gaps"]), numbers(&placing["among"]));
        assert_eq!((gaps.len(), among[0], among[2]), (4, 0.0, 0.0));
        assert!(gaps.iter().chain(&among[1..2]).all(|&mass| mass > 0.0));
        assert_close(gaps.iter().chain(&among).sum(), 1.0, TOLERANCE);
    });
}

#[test]
fn a_star_is_every_other_item() {
    let server = Server::shared();
    let ask = Asker { server: &server, fields: json!({}) };
    let last = ask.p("* > 1".into());
    assert_close(ask.p(format!("{} > 1", joined(&(2..=300).collect::<Vec<_>>(), ","))) / last, 1.0, TOLERANCE);
    let split = ["2 > 3", "3 > 2"].map(|order| ask.all(&["* > 1".into(), order.into()]));
    assert_close((split[0] + split[1]) / last, 1.0, TOLERANCE);
    let among = Asker { server: &server, fields: json!({"among": "1,2,3"}) };
    assert_eq!(among.p("2 > *".into()), ask.p("2 > 1,3".into()));
}

#[test]
fn an_event_over_300_items_has_a_finite_log_probability() {
    let (server, chain) = (Server::shared(), joined(&(1..=300).collect::<Vec<_>>(), ">"));
    for mut body in [json!({}), json!({"ratings": {"1": 5, "200": 1}}), json!({"estimator": "triangular"})] {
        body["event"] = json!(chain);
        assert!(server.post("/probability", &body)["log_probability"].as_f64().unwrap() < -700.0);
    }
}
