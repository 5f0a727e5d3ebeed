//! The adaptive estimator on generated data with planted taste groups. tests/ checks the axioms through HTTP.

use std::sync::{Arc, LazyLock};

use super::*;
use crate::binary::{Decoder, Encoder};
use crate::dataset::Dataset;
use crate::dataset::DatasetBuilder;
use crate::estimator::{Estimator, Levels, ListOrder, ListQuery};
use crate::numeric::Random;
use crate::progress::Silent;
use crate::ranking::{Ordering, Person};
use crate::testing::assert_close;

const ITEMS: u32 = 120;

fn fit(data: Dataset) -> Adaptive {
    Adaptive::fit(Arc::new(data), &AdaptiveSettings::default(), &Silent).unwrap()
}

/// Even users like even items and odd users odd ones. Users in the first half mostly take the first half of the items.
fn planted(label: impl Fn(usize) -> f64) -> Dataset {
    let mut builder = DatasetBuilder::default();
    let mut random = Random::keyed(&[1]);
    for user in 0..1200 {
        let index = builder.user(&format!("{user:04}"), true);
        for item in 0..ITEMS {
            if random.uniform() < if (user < 600) == (item < ITEMS / 2) { 0.4 } else { 0.05 } {
                let score = if user % 2 == item % 2 { 3.0 } else { 1.0 } + 0.7 * random.normal();
                let item = builder.item(&format!("{item:03}"));
                builder.add(index, item, label(score.round().clamp(0.0, 4.0) as usize));
            }
        }
    }
    builder.build().0
}

pub fn demo() -> &'static Adaptive {
    static MODEL: LazyLock<Adaptive> = LazyLock::new(|| fit(planted(|level| level as f64 + 1.0)));
    &MODEL
}

fn fan_of(parity: u32, [worst, best]: [f64; 2]) -> Person {
    Person::new((0..10).map(|item| (item, if item % 2 == parity { best } else { worst })).collect(), true)
}

fn answers(model: &Adaptive, person: &Person) -> impl PartialEq + std::fmt::Debug + use<> {
    let view = model.view(None).unwrap();
    let orderings = [Ordering::chain([20, 21, 90])];
    (
        view.recommend(person, &ListQuery { explain: true, ..ListQuery::top(30) }),
        view.predict(person, &[20, 21], &Levels::for_person(model.data.scale(), person)),
        view.augment(person, &[20]),
        [person, &Person::default()].map(|person| view.probability(person, &orderings, &[])),
    )
}

#[test]
fn opposite_tastes_get_opposite_lists_from_the_items_that_they_frequent() {
    let view = demo().view(None).unwrap();
    for parity in [0, 1] {
        let person = fan_of(parity, [1.0, 5.0]);
        for entry in view.recommend(&person, &ListQuery { explain: true, ..ListQuery::top(10) }).unwrap() {
            assert!(entry.item % 2 == parity && (10..ITEMS / 2).contains(&entry.item), "{entry:?}");
            assert!(entry.because.iter().all(|cause| cause.0 < 10 && cause.0 % 2 == parity), "{entry:?}");
        }
        let prefers_even = view.probability(&person, &[Ordering::chain([20, 21])], &[]).unwrap().value();
        assert_close(prefers_even, f64::from(1 - parity), 0.1);
    }
}

#[test]
fn a_short_list_is_the_start_of_the_full_one() {
    let view = demo().view(None).unwrap();
    let person = fan_of(0, [2.0, 4.0]);
    for order in [ListOrder::Next, ListOrder::Preference] {
        let list = |query: ListQuery| view.recommend(&person, &ListQuery { order, ..query }).unwrap();
        let full = list(ListQuery::top(1000));
        assert_eq!(full.len(), ITEMS as usize - 10);
        assert!(full.is_sorted_by(|a, b| a.score >= b.score));
        assert_close(full.iter().map(|entry| entry.p_pick).sum(), 1.0, 1e-5);
        assert_eq!(list(ListQuery::top(7)), full[..7]);
        let rare: Vec<_> = full.into_iter().filter(|entry| entry.item > 100).take(3).collect();
        assert_eq!(list(ListQuery { allowed: &|item| item > 100, ..ListQuery::top(3) }), rare);
    }
}

#[test]
fn relabelling_the_scores_changes_no_probability() {
    let relabelled = fit(planted(|level| [1.0, 2.0, 5.0, 50.0, 99.0][level]));
    assert_eq!(answers(&relabelled, &fan_of(0, [2.0, 50.0])), answers(demo(), &fan_of(0, [2.0, 4.0])));
}

#[test]
fn the_number_of_threads_changes_nothing() {
    for threads in [1, 5] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let model = pool.install(|| fit(planted(|level| level as f64 + 1.0)));
        assert_eq!(answers(&model, &fan_of(1, [1.0, 5.0])), answers(demo(), &fan_of(1, [1.0, 5.0])));
    }
}

#[test]
fn a_decoded_model_gives_the_same_answers() {
    let mut bytes = Vec::new();
    demo().encode(&mut Encoder::new(&mut bytes)).unwrap();
    let decoded = Adaptive::decode(demo().data.clone(), &demo().settings, &mut Decoder::new(&mut &bytes[..])).unwrap();
    assert_eq!(answers(&decoded, &fan_of(1, [1.0, 5.0])), answers(demo(), &fan_of(1, [1.0, 5.0])));
}

#[test]
fn tiny_catalogues_whose_matrices_have_low_rank_give_proper_distributions() {
    let mut random = Random::keyed(&[2]);
    for _ in 0..40 {
        let mut ranking = || {
            let mut items = ["a", "b", "c", "d", "e"];
            random.shuffle(&mut items);
            items[..2 + random.below(3)].join(">")
        };
        let users = [(); 5].map(|()| ranking());
        let model = fit(crate::testing::rankings(&users.each_ref().map(String::as_str)));
        let chance =
            |pair: [u32; 2]| model.view(None).unwrap().probability(&Person::default(), &[Ordering::chain(pair)], &[]);
        assert_close(chance([0, 1]).unwrap().value() + chance([1, 0]).unwrap().value(), 1.0, 1e-6);
    }
}
