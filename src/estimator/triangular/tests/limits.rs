//! Large, degenerate and refused requests, and the answers that the paper leaves open.

use super::{estimator, kernel};
use crate::estimator::triangular::{Options, Triangular};
use crate::estimator::{Estimator, EstimatorError, Levels, ListOrder, ListQuery};
use crate::numeric::Random;
use crate::ranking::{Ordering, Person};
use crate::testing::assert_close;

/// Scores `count` of `n` items on a scale of `steps`, with low indices a little ahead.
fn rater(seed: u64, n: u32, count: usize, steps: f64) -> Person {
    let mut random = Random::keyed(&[seed]);
    let items = random.sample(n as usize, count);
    let score = |item| (item, ((random.uniform() * 0.7 + 0.3 * f64::from(n - item) / f64::from(n)) * steps).ceil());
    Person::new(items.into_iter().map(score).collect(), true)
}

fn crowd(n: u32, count: usize, steps: f64) -> Triangular {
    estimator(n, (0..20).map(|seed| rater(seed, n, count, steps)))
}

fn stars(triangular: &Triangular) -> Levels {
    Levels::scores_of(triangular.everything.data.scale())
}

#[test]
fn a_person_with_20_000_ratings_gets_answers_that_agree_with_each_other() {
    for steps in [5.0, 1e9] {
        let triangular = crowd(21_000, 2_000, steps);
        let person = rater(99, 21_000, 20_000, steps);
        let view = triangular.view(&Options::default()).unwrap();
        let groups = person.groups();
        let best = view.recommend(&person, &ListQuery { explain: true, ..ListQuery::top(2) }).unwrap();
        let item = best[0].item;
        let other = best[1].item;
        let own = groups[groups.len() / 2][0];
        let p = |orderings: &[Ordering]| view.probability(&person, orderings, &[]).unwrap().value();

        assert_close(view.predict(&person, &[item], &stars(&triangular)).unwrap()[0].iter().sum(), 1.0, 1e-12);
        let on_top = view.augment(&person, &[item]).unwrap()[0].gaps[0];
        assert_close(p(&[Ordering::new(vec![vec![item], groups[0].clone()])]) / on_top, 1.0, 1e-8);
        let rivals = (0..21_000).filter(|&rival| rival != item && person.value_of(rival).is_none()).take(3);
        let beats = Ordering::new(vec![vec![item], rivals.collect()]);
        assert_close(p(&[beats]), 0.25, 1e-3);
        let over = Ordering::chain([item, own]);
        let under = Ordering::chain([own, item]);
        let low = Ordering::chain([groups[1][0], other]);
        assert_close(p(&[over, low.clone()]) + p(&[under, low.clone()]), p(&[low]), 1e-8);
    }
}

#[test]
fn first_places_sum_to_one_on_a_large_catalogue_and_many_disjoint_orderings_are_exact() {
    let triangular = crowd(300, 200, 5.0);
    let nobody = Person::default();
    let view = triangular.view(&Options::default()).unwrap();
    let p = |orderings: &[Ordering]| view.probability(&nobody, orderings, &[]).unwrap().value();
    let first = |item| p(&[Ordering { groups: vec![vec![item], vec![]], rest: Some(1) }]);
    assert_close((0..300).map(first).sum(), 1.0, 1e-12);
    let pairs: Vec<Ordering> = (0..40).map(|at| Ordering::chain([at, 299 - at])).collect();
    let with = |pair: [u32; 2]| p(&[&pairs[..], &[Ordering::chain(pair)]].concat());
    assert_close((with([50, 200]) + with([200, 50])) / p(&pairs), 1.0, 1e-10);
    assert!(view.flatness().is_some_and(|text| text.contains("`among`") && text.contains("`adaptive`")));
}

#[test]
fn enumeration_on_eight_items_meets_the_closed_form() {
    let triangular = crowd(8, 5, 5.0);
    let ordering = [Ordering::new(vec![vec![0], vec![3, 7], vec![5]])];
    let [enumerated, closed] = [28.0 - 1e-9, 28.0].map(|bandwidth| {
        let view = triangular.view(&kernel(bandwidth, false)).unwrap();
        assert_eq!(view.flatness(), None);
        view.probability(&Person::default(), &ordering, &[]).unwrap().value()
    });
    assert_close(enumerated, closed, 1e-10);
}

#[test]
fn what_has_no_exact_answer_is_refused_with_the_remedy() {
    let triangular = crowd(9, 5, 5.0);
    let nobody = Person::default();
    let refusal = |options| triangular.view(&options).err().unwrap().to_string();
    assert!(["`among`", "`signed`"].iter().all(|remedy| refusal(kernel(35.0, false)).contains(remedy)));
    assert!(refusal(kernel(18.0, true)).contains("above N/2 = 18"));
    for bandwidth in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(refusal(kernel(bandwidth, false)).contains("above 0"));
    }
    let view = triangular.view(&Options { among: Some(vec![1, 2, 2]), ..Options::default() }).unwrap();
    assert_eq!(view.bandwidth(), 1.0);
    assert_eq!(view.probability(&nobody, &[Ordering::chain([1, 3])], &[]), Err(EstimatorError::NotAmong(3)));
    assert_eq!(view.augment(&nobody, &[4]), Err(EstimatorError::NotAmong(4)));

    let large = crowd(20_000, 5, 5.0);
    let chains = [Ordering::chain(0..10_000), Ordering::chain(10_000..20_000)];
    let answer = large.view(&Options::default()).unwrap().probability(&nobody, &chains, &[]);
    assert!(matches!(answer, Err(EstimatorError::TooMuchWork(_))));
}

#[test]
fn degenerate_data_gives_uniform_answers() {
    for n in 0..4 {
        let tied = Person::new((0..n).map(|item| (item, 3.0)).collect(), true);
        for users in [vec![], vec![Person::default()], vec![tied.clone()]] {
            let triangular = estimator(n, users);
            for options in [Options::default(), kernel(0.5, false), kernel(f64::MAX, true)] {
                let view = triangular.view(&options).unwrap();
                let items = (0..n).collect::<Vec<_>>();
                for person in [Person::default(), tied.restricted(|item| item == 0), tied.clone()] {
                    let query = ListQuery { include_ranked: true, explain: true, ..ListQuery::top(9) };
                    let list = view.recommend(&person, &query).unwrap();
                    assert_eq!(list.len(), n as usize);
                    assert!(
                        list.iter().all(|result| (result.p_like.unwrap() - 0.5).abs() < 1e-12 && result.p_pick > 0.0)
                    );
                    let levels = Levels::for_person(triangular.everything.data.scale(), &person);
                    assert_eq!(view.predict(&person, &items, &levels).unwrap(), vec![[1.0]; n as usize]);
                    for answer in view.augment(&person, &items).unwrap() {
                        assert_close(answer.gaps.iter().chain(&answer.among).sum(), 1.0, 1e-12);
                    }
                    let chain = view.probability(&person, &[Ordering::chain(0..n)], &[]).unwrap();
                    assert_close(chain.value(), 1.0 / f64::from((1..=n).product::<u32>()), 1e-12);
                }
            }
        }
    }
}

#[test]
fn unused_levels_ranked_items_and_nobody_all_get_a_prediction() {
    let scores = |scores: &[f64]| Person::new((0..).zip(scores.iter().copied()).collect(), true);
    let triangular = estimator(4, [scores(&[1.0, 2.0, 2.0, 3.0]), scores(&[1.0, 2.0, 3.0, 3.0])]);
    let view = triangular.view(&Options::default()).unwrap();
    let levels = stars(&triangular);
    let person = scores(&[1.0, 2.0]);
    let answers = view.predict(&person, &[3, 1, 3], &levels).unwrap();
    let tied = [vec![vec![1], vec![0, 3]], vec![vec![1, 3], vec![0]], vec![vec![3], vec![1], vec![0]]]
        .map(|groups| view.probability(&Person::default(), &[Ordering::new(groups)], &[]).unwrap().value());
    (0..3).for_each(|level| assert_close(answers[0][level], tied[level] / tied.iter().sum::<f64>(), 1e-12));
    assert_eq!((&answers[1][..], &answers[2]), (&[0.0, 1.0, 0.0][..], &answers[0]));

    // Over all items, the population's predictions are the histogram of its ratings.
    let everyone = view.predict(&Person::default(), &[0, 1, 2, 3], &levels).unwrap();
    assert!(levels.mean(&everyone[0]) < levels.mean(&everyone[3]));
    for (level, share) in [0.25, 0.375, 0.375].into_iter().enumerate() {
        assert_close(everyone.iter().map(|answer| answer[level]).sum::<f64>() / 4.0, share, 1e-12);
    }
}

#[test]
fn lists_filter_explain_and_include_ranked_items() {
    let chain = |items: &[u32]| Person::from_groups(&Ordering::chain(items.iter().copied()).groups);
    let triangular = estimator(5, [chain(&[2, 0]), chain(&[2, 0]), chain(&[1, 3])]);
    let view = triangular.view(&Options::default()).unwrap();
    let person = chain(&[0, 1]);
    let all = view.recommend(&person, &ListQuery { explain: true, ..ListQuery::top(5) }).unwrap();
    assert_eq!(all.iter().map(|result| result.item).collect::<Vec<_>>(), [2, 4, 3]);
    assert_eq!((&all[0].because[..], all[1].because.len()), (&[(0, 1.0)][..], 0));
    let filtered = view.recommend(&person, &ListQuery { allowed: &|item| item != 2, ..ListQuery::top(1) }).unwrap();
    assert_eq!(filtered, all[1..2]);
    let query = ListQuery { include_ranked: true, order: ListOrder::Preference, ..ListQuery::top(5) };
    let with_own = view.recommend(&person, &query).unwrap();
    assert_eq!([0, 4].map(|at| (with_own[at].item, with_own[at].score)), [(0, 1.0), (1, 0.0)]);
}
