use std::collections::BTreeSet;

use super::holdout::{Holdout, Target};
use super::results::{Body, Figure};
use super::*;
use crate::dataset::generate::Plan;
use crate::dataset::{DatasetBuilder, Item};
use crate::numeric::Random;
use crate::progress::Silent;
use crate::testing::rankings;

fn stars() -> Dataset {
    Plan { users: 200, items: 40, ratings: 4000, groups: 2, seed: 1 }.dataset().unwrap()
}

/// Users who each give `value` of an item's index and a uniform number to all `n` items.
fn scores(users: usize, n: usize, scored: bool, value: impl Fn(f64, f64) -> f64) -> Dataset {
    let mut builder = DatasetBuilder::default();
    let mut random = Random::keyed(&[1]);
    builder.describe("0", Item { title: Some("<script>\u{1b}[2J\"".into()), ..Item::default() });
    for user in 0..users {
        let user = builder.user(&user.to_string(), scored);
        for index in 0..n {
            let item = builder.item(&index.to_string());
            builder.add(user, item, value(index as f64, random.uniform()));
        }
    }
    builder.build().0
}

fn run(data: Dataset, settings: &Settings) -> Evaluation {
    let evaluation = evaluate("<b>&.csv", Arc::new(data), settings, &Silent).unwrap();
    for output in [render::text(&evaluation), render::html(&evaluation)] {
        assert!(!output.contains("NaN") && !output.contains("inf "), "{output}");
    }
    evaluation
}

fn only(ids: &[&str]) -> Settings {
    Settings { only: ids.iter().map(|id| id.to_string()).collect(), ..Settings::default() }
}

fn figures(evaluation: &Evaluation) -> impl Iterator<Item = &Figure> {
    evaluation.sections.iter().flat_map(|section| &section.findings.figures)
}

fn skipped(evaluation: &Evaluation) -> String {
    evaluation.sections.iter().flat_map(|section| &section.findings.skipped).cloned().collect::<Vec<_>>().join("\n")
}

/// Each method's values in a figure.
fn values(evaluation: &Evaluation, id: &str) -> Vec<Vec<f64>> {
    match &figures(evaluation).find(|figure| figure.id == id).unwrap().body {
        Body::Curves { series, .. } | Body::Scores { series, .. } => {
            series.iter().map(|own| own.scores.iter().map(|score| score.value).collect()).collect()
        }
        Body::Calibration { .. } => panic!("{id} has no scores"),
    }
}

#[test]
fn on_planted_tastes_the_adaptive_estimator_beats_the_flat_kernel_and_most_liked() {
    let evaluation = run(stars(), &only(&["prediction", "lists", "calibration"]));
    assert_eq!((figures(&evaluation).count(), &skipped(&evaluation)[..]), (6, ""));
    let losses = values(&evaluation, "absolute");
    let lists = values(&evaluation, "top_ten");
    assert!(losses[0][1] < losses[1][1] && losses[4][1] < losses[1][1], "{losses:?}");
    assert!(lists[0][0] > lists[2][0], "{lists:?}");
}

#[test]
fn every_method_learns_a_consensus_ranking_and_what_rankings_cannot_support_is_skipped() {
    let evaluation = run(scores(50, 4, false, |index, noise| index + 1.5 * noise), &Settings::default());
    for id in ["3_items", "4_items"] {
        assert!(values(&evaluation, id).iter().all(|method| method[method.len() - 1] > -1.5), "{id}");
    }
    // Guessing among the four ranks would miss three times in four.
    let losses = values(&evaluation, "zero_one");
    assert!(losses.iter().all(|method| method[0] < 0.65), "{losses:?}");
    for reason in ["5 items: the data has only 4", "0 to 5 stars", "would hold all 4 items"] {
        assert!(skipped(&evaluation).contains(reason), "{reason}");
    }
    let page = render::html(&evaluation);
    let text = render::text(&evaluation);
    assert!(page.contains("&lt;script&gt;") && page.contains("&lt;b&gt;&amp;.csv") && !page.contains("<script"));
    assert!(!page.contains("http") && !text.contains('\u{1b}'));
    assert_eq!(page.matches(r#"class="plot""#).count(), figures(&evaluation).count());
}

#[test]
fn results_depend_on_the_seed_and_not_on_the_threads() {
    let json = |seed, threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let data = scores(30, 3, true, |index, noise| 100.0 * noise - 10.0 * index);
        serde_json::to_string(&pool.install(|| run(data, &Settings { seed, ..Settings::default() })).sections).unwrap()
    };
    assert_eq!(json(1, 1), json(1, 3));
    assert_ne!(json(1, 1), json(2, 1));
}

#[test]
fn degenerate_data_is_skipped_with_a_reason_or_scored_finitely() {
    for data in [Dataset::default(), rankings(&["a > b > c"]), scores(40, 2, true, |_, noise| noise)] {
        let evaluation = run(data, &Settings::default());
        assert!(
            evaluation.sections.iter().all(|own| own.findings.figures.is_empty() && !own.findings.skipped.is_empty())
        );
    }
    let tied = run(scores(30, 12, true, |_, _| 1.0), &Settings::default());
    assert!(skipped(&tied).contains("users who order two of them, and 0 do"));
    assert_eq!(values(&tied, "absolute"), [[0.0]; 5]);
    let huge = run(scores(30, 12, true, |_, noise| f64::MAX.copysign(noise - 0.5)), &only(&["prediction"]));
    assert!(skipped(&huge).contains("overflows"));
}

#[test]
fn no_test_user_is_trained_on_and_no_hidden_item_is_shown() {
    let data = stars();
    let holdout = Holdout::new(&data, &Settings { given: Some(5), test_users: 30, ..Settings::default() }).unwrap();
    assert_eq!((holdout.cases.len(), holdout.training.iter().collect::<BTreeSet<_>>().len()), (30, 170));
    let Target::Score { levels, .. } = &holdout.target else { panic!("stars are scores") };
    let untrained: Vec<_> =
        (0..200).filter(|user| !holdout.training.contains(user)).map(|user| data.person(user)).collect();
    for case in &holdout.cases {
        assert!(case.shown.len() <= 5 && case.hidden.iter().all(|&item| case.shown.value_of(item).is_none()));
        let hidden = case.hidden.iter().zip(&case.truths).map(|(&item, &truth)| (item, levels.labels()[truth]));
        let entries: Vec<_> = case.shown.entries().chain(hidden).collect();
        assert!(untrained.iter().any(|user| entries.iter().all(|&(item, score)| user.value_of(item) == Some(score))));
    }
}

#[test]
fn the_rank_of_a_hidden_item_counts_the_shown_groups_above_it() {
    for case in Holdout::new(&rankings(&["a > b,c > d"; 100]), &Settings::default()).unwrap().cases {
        assert_eq!(case.truths, [[0, 1, 1, 2][case.hidden[0] as usize]]);
    }
}

#[test]
fn rules_agree_with_planted_tags_and_need_some() {
    let evaluation = run(stars(), &only(&["rules"]));
    let best_ten_and_chance = |id| {
        let methods = values(&evaluation, id);
        (methods[0][0], methods[methods.len() - 1][0])
    };
    let [pairs, like, dislike] = ["pairs", "like", "dislike"].map(best_ten_and_chance);
    assert!(pairs.0 > pairs.1 && like.0 > like.1 && dislike.0 < dislike.1, "{pairs:?} {like:?} {dislike:?}");
    // Two pairs share tags almost independently.
    assert!((pairs.1 - like.1 * like.1).abs() < 0.01);
    assert!(skipped(&run(rankings(&["a > b > c > d"]), &only(&["rules"]))).contains("--items gives tags"));
}
