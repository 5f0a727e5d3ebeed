//! The analyses against the estimator's own probabilities, plain counts, and planted taste groups.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

use super::graph::Graph;
use super::leaderboard::leaderboard;
use super::map::Map;
use super::pairwise::{Pairwise, all_pairs};
use super::rules::{Joint, Place, Places, Rule, counted_pair_rules, pair_rules};
use super::*;
use crate::dataset::Dataset;
use crate::dataset::generate::Plan;
use crate::estimator::Estimator;
use crate::estimator::adaptive::{Adaptive, AdaptiveSettings, Draws, Mixture};
use crate::progress::Silent;
use crate::ranking::{Ordering, Person};
use crate::testing::{assert_close, rankings};

const PLAN: Plan = Plan { users: 900, items: 48, ratings: 18_000, groups: 4, seed: 1 };

static DATA: LazyLock<Arc<Dataset>> = LazyLock::new(|| Arc::new(PLAN.dataset().unwrap()));
static MODEL: LazyLock<Adaptive> = LazyLock::new(|| fit(&DATA));

fn fit(data: &Arc<Dataset>) -> Adaptive {
    Adaptive::fit(data.clone(), &AdaptiveSettings::default(), &Silent).unwrap()
}

fn served(bandwidth: Option<f64>) -> impl Mixture {
    let orders = MODEL.orderings().unwrap();
    orders.mixture(&orders.population, bandwidth).unwrap()
}

fn first(count: usize) -> Vec<u32> {
    (0..count as u32).collect()
}

fn group(item: u32) -> usize {
    PLAN.group_of_item(DATA.catalogue().id(item)).unwrap()
}

fn probability(orderings: &[Ordering], bandwidth: Option<f64>) -> f64 {
    MODEL.view(bandwidth).unwrap().probability(&Person::default(), orderings, &[]).unwrap().value()
}

fn chain(items: &[u32]) -> Ordering {
    Ordering::chain(items.iter().copied())
}

#[test]
fn the_matrix_holds_the_estimators_probabilities() {
    let found = Pairwise::new(&served(None), &first(8));
    for [i, j] in all_pairs(8).into_iter().flat_map(|[i, j]| [[i, j], [j, i]]) {
        assert_close(found.matrix[(i, j)], probability(&[chain(&[i as u32, j as u32])], None), 1e-6);
    }
    assert!(found.by_preference().is_sorted_by(|&a, &b| found.means[a] >= found.means[b]));
    let tags = [None, Some("b"), Some("a"), Some("b"), None, None, Some("c"), None];
    let grouped: Vec<_> = found.by_tag(&tags).into_iter().filter_map(|at| tags[at]).collect();
    assert_eq!(grouped, ["b", "b", "a", "c"]);
}

#[test]
fn the_search_for_pair_rules_misses_none() {
    let pairs: Vec<[u32; 2]> = all_pairs(9).into_iter().map(|pair| pair.map(|at| at as u32)).collect();
    for bandwidth in [None, Some(0.05)] {
        let joint = |a: &[u32], b: &[u32]| Joint {
            condition: probability(&[chain(a)], bandwidth),
            consequence: probability(&[chain(b)], bandwidth),
            both: probability(&[chain(a), chain(b)], bandwidth),
        };
        let couples = all_pairs(pairs.len()).into_iter().map(|[a, b]| (pairs[a], pairs[b]));
        let disjoint = couples.filter(|(a, b)| a.iter().all(|item| !b.contains(item)));
        let mut scores: Vec<f64> = disjoint.map(|(a, b)| joint(&a, &b).information()).collect();
        scores.sort_by(|a, b| b.total_cmp(a));

        let found = pair_rules(&served(bandwidth), &first(9), 15);
        assert!(found.exhaustive && found.rules.len() == 15);
        for (rule, score) in found.rules.iter().zip(scores) {
            let expected = joint(&rule.condition, &rule.consequence);
            assert_close(rule.score, score, 1e-5);
            assert_close(rule.joint.confidence(), expected.confidence(), 1e-5);
            assert!(expected.lift() > 1.0);
        }
    }
}

#[test]
fn places_agree_with_the_estimator() {
    for (n, bandwidth) in [(2, None), (3, Some(1e-4)), (12, None), (12, Some(0.2))] {
        let items = first(n);
        let [second, last] =
            [Place::Second, Place::Last].map(|place| Places::modelled(&served(bandwidth), &items, place));
        for (i, j) in [(0, 1), (n as u32 - 1, 0)] {
            let rest: Vec<u32> = items.iter().copied().filter(|&item| item != i && item != j).collect();
            let chance = |groups: [Vec<u32>; 3]| {
                probability(&[Ordering::new(groups.into_iter().filter(|group| !group.is_empty()).collect())], bandwidth)
            };
            let [like, dislike] = [&second, &last].map(|places| places.joint(i as usize, j as usize).both);
            assert_close(like / chance([vec![i], vec![j], rest.clone()]), 1.0, 1e-4);
            assert_close(dislike / chance([vec![i], rest, vec![j]]), 1.0, 2e-3);
        }
    }
}

#[test]
fn rules_recover_the_planted_groups() {
    let items = first(PLAN.items);
    let mixture = served(None);
    let alike = |rule: &&Rule| rule.condition.iter().zip(&rule.consequence).all(|(&a, &b)| group(a) == group(b));
    let good = |rules: Vec<Rule>| (rules.iter().filter(alike).count(), rules.len());
    let by_lift = |place| Places::modelled(&mixture, &items, place).rules(20, |_| true).rules;
    assert_eq!(good(pair_rules(&mixture, &items, 20).rules), (20, 20));
    assert_eq!(good(by_lift(Place::Second)), (20, 20));
    assert_eq!(good(by_lift(Place::Last)), (0, 20));
}

#[test]
fn clusters_are_the_planted_groups() {
    let items = first(PLAN.items);
    let graph = Graph::new(&Places::modelled(&served(None), &items, Place::Second), None, 0);
    let matches: BTreeSet<_> = items.iter().map(|&item| (graph.clusters[item as usize], group(item))).collect();
    assert_eq!((matches.len(), graph.clusters.iter().max()), (PLAN.groups, Some(&(PLAN.groups - 1))), "{matches:?}");
    assert!(graph.modularity > 0.5 && graph.edges.iter().all(|edge| edge.lift > graph.threshold));
}

#[test]
fn the_best_rules_by_lift_hold_under_another_seed() {
    let items = first(PLAN.items);
    for place in [Place::Second, Place::Last] {
        let [one, other] = [1, 2].map(|seed| {
            let orders = MODEL.orderings().unwrap();
            let population = orders.redraw(Draws { at_least: rules::PLACE_DRAWS, seed });
            let places = Places::modelled(&orders.mixture(&population, None).unwrap(), &items, place);
            let sides = places.rules(30, |_| true).rules.into_iter().map(|rule| (rule.condition, rule.consequence));
            sides.collect::<Vec<_>>()
        });
        // Rules within a planted group have nearly equal lifts, so their exact order is not expected to hold.
        let kept = one[..10].iter().filter(|rule| other.contains(rule)).count();
        assert!(kept >= 8, "{place:?}: {kept} of the best 10 are among the other seed's best 30");
    }
}

#[test]
fn one_odd_user_makes_no_dislike_rule() {
    // Everybody has `top` among their first three but one, who puts it last and `f` first.
    let mut random = crate::numeric::Random::keyed(&[1]);
    let mut ballots = vec!["f > a > b > c > d > e > top".to_owned()];
    for _ in 0..400 {
        let mut others = ["a", "b", "c", "d", "e", "f"];
        random.shuffle(&mut others);
        let mut order = others.to_vec();
        order.insert(random.below(3), "top");
        ballots.push(order.join(" > "));
    }
    let data = rankings(&ballots.iter().map(String::as_str).collect::<Vec<_>>());
    let model = Adaptive::fit(Arc::new(data), &AdaptiveSettings::default(), &Silent).unwrap();
    let model = model.orderings().unwrap();
    let items = first(7);
    let draws = Draws { at_least: 4000, seed: 0 };
    let query =
        rules::LiftQuery { items: &items, place: Place::Last, limit: 3, draws, bandwidth: None, min_first: None };
    let is_odd = |rule: &rules::Rule| rule.condition == [5] && rule.consequence == [6];
    let all = Places::modelled(&model.mixture(&model.population, None).unwrap(), &items, Place::Last);
    assert!(is_odd(&all.rules(1, |_| true).rules[0]));
    let kept = rules::lift_rules(model, &query).unwrap().rules;
    assert!(kept.len() == 3 && !kept.iter().any(is_odd));
}

#[test]
fn the_empirical_measure_is_plain_counts() {
    let agree = "a > c > b > d";
    let differ = "d > b > c > a";
    let data = rankings(&[agree, agree, agree, differ, "a,b,c,d", "a > b"]);
    let items = first(4);
    let found = counted_pair_rules(&data, &items, 1, 4, 0);
    let rule = &found.rules[0];
    assert_eq!((&rule.condition[..], &rule.consequence[..], found.summed), (&[1, 0][..], &[3, 2][..], 5));
    assert_close(rule.score, -(0.25 * f64::ln(0.25) + 0.75 * f64::ln(0.75)), 1e-12);
    assert_eq!(rule.joint, Joint { condition: 0.25, consequence: 0.25, both: 0.25 });
    assert!(counted_pair_rules(&data, &items, 1, 5, 0).rules.is_empty());

    assert_close(Places::counted(&data, &items, Place::Second).joint(0, 1).both, (1.0 + 1.0 / 12.0) / 6.0, 1e-12);
    assert_close(Places::counted(&data, &items, Place::Last).joint(0, 3).both, (3.0 + 1.0 / 12.0) / 6.0, 1e-12);
    assert_eq!([&[0, 1][..], &[0, 1, 3]].map(|named| Coverage::new(&data, &items).support(named)), [6, 5]);
}

#[test]
fn the_map_keeps_distances_that_fit_in_a_plane() {
    let map = Map::new(&rankings(&["a > b > c", "b > a > c", "c > b > a", "c"]), &first(3), 10, 0);
    let apart = |a: usize, b: usize| map.axes.iter().map(|x| (x.coordinates[a] - x.coordinates[b]).powi(2)).sum();
    for (a, b, swaps) in [(0, 1, 1.0), (1, 2, 2.0), (0, 2, 3.0)] {
        assert_close(apart(a, b), swaps, 1e-4);
    }
    assert_close(map.axes[0].explained + map.axes[1].explained, 1.0, 1e-4);
    assert_close(map.density(9).cells.sum(), 1.0, 1e-9);
}

#[test]
fn neighbours_on_the_map_tend_to_share_a_group() {
    let map = Map::new(&DATA, &first(PLAN.items), 300, 0);
    let group = |at: usize| PLAN.group_of_user(DATA.users().id(map.users[at]));
    let apart = |a: usize, b: usize| map.axes.iter().map(|x| (x.coordinates[a] - x.coordinates[b]).abs()).sum::<f64>();
    let nearest = |a: usize| (0..300).filter(|&b| b != a).min_by(|&b, &c| apart(a, b).total_cmp(&apart(a, c))).unwrap();
    let alike = (0..300).filter(|&at| group(at) == group(nearest(at))).count();
    assert!(alike > 130, "{alike} of 300, where chance gives 75");
}

/// Every analysis, written out.
fn everything(data: &Dataset, model: &Adaptive) -> String {
    let orders = model.orderings().unwrap();
    let items = first(data.item_count().min(20));
    let mixture = orders.mixture(&orders.population, None).unwrap();
    let places = [Place::Second, Place::Last].map(|place| {
        let both = [Places::modelled(&mixture, &items, place), Places::counted(data, &items, place)];
        both.map(|places| (places.rules(9, |_| true), Graph::new(&places, None, 0)))
    });
    let pairs = (pair_rules(&mixture, &items, 9), counted_pair_rules(data, &items, 9, 0, 0));
    let map = Map::new(data, &items, 100, 0);
    let board = leaderboard(&mixture, &orders.taste, &items);
    format!("{:?}", (Pairwise::new(&mixture, &items).matrix, board, pairs, places, map.density(4).cells, map))
}

#[test]
fn no_result_depends_on_the_threads() {
    LazyLock::force(&MODEL);
    let on = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    assert_eq!(on(1).install(|| everything(&DATA, &MODEL)), on(3).install(|| everything(&DATA, &MODEL)));
}

#[test]
fn degenerate_data_gives_finite_results() {
    let cases: [&[&str]; 6] =
        [&[], &["a"], &["a > b"], &["a,b,c,d,e", "a,b,c,d,e"], &["a > b > c", "c > a"], &["a", "b", "c", "d"]];
    for users in cases {
        let data = Arc::new(rankings(users));
        let written = everything(&data, &fit(&data));
        assert!(!written.contains("NaN") && !written.contains("inf"), "{users:?}: {written}");
    }
    let nobody = Arc::new(DATA.subset(&[]));
    assert!(!everything(&nobody, &fit(&nobody)).contains("NaN"));
}
