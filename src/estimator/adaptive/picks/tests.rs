//! `p_pick` on small invented data whose right answer is obvious.

use std::collections::HashSet;
use std::sync::{Arc, LazyLock};

use super::Picks;
use super::pipeline::Mode;
use crate::binary::{Decoder, Encoder};
use crate::dataset::{DatasetBuilder, Item, Logged};
use crate::estimator::adaptive::{Adaptive, AdaptiveSettings, ColdItems, Relation};
use crate::estimator::{Estimator, ListQuery, Reason, Recommendation};
use crate::numeric::Random;
use crate::progress::Silent;
use crate::ranking::{Action, History, Person, Time};
use crate::testing::assert_close;

const SHELF: u32 = 40;
const SHELVES: [&str; 4] = ["tea", "paint", "chess", "wool"];
/// Everybody takes it, somewhere in their history.
const BESTSELLER: u32 = 4 * SHELF;
/// It reads like the first shelf, and nobody has taken it.
const NEW: u32 = BESTSELLER + 1;

fn described(shelf: usize, name: u32) -> Item {
    Item {
        title: Some(format!("{} number{name}", SHELVES[shelf])),
        tags: vec![SHELVES[shelf].into()],
        ..Item::default()
    }
}

fn catalogue(items: u32) -> DatasetBuilder {
    let mut builder = DatasetBuilder::default();
    for item in 0..items {
        builder.item(&format!("{item:05}"));
    }
    builder
}

fn add_history(builder: &mut DatasetBuilder, user: &str, items: impl IntoIterator<Item = u32>) {
    let user = builder.any_user(user);
    items.into_iter().for_each(|item| builder.add_event(user, Logged::of(item)));
}

/// Each person keeps to one shelf, and mostly goes on to the next item on it.
fn walk(user: u32) -> Vec<u32> {
    let mut random = Random::keyed(&[user.into()]);
    let mut place = random.below(SHELF as usize) as u32;
    let mut items = Vec::new();
    for _ in 0..6 {
        place += if random.uniform() < 0.7 { 1 } else { 2 + random.below(4) as u32 };
        items.push(user % 4 * SHELF + place % SHELF);
    }
    items.insert(random.below(7), BESTSELLER);
    items
}

fn shop() -> DatasetBuilder {
    let mut builder = catalogue(NEW + 1);
    (0..4 * SHELF).for_each(|item| builder.describe(&format!("{item:05}"), described((item / SHELF) as usize, item)));
    builder.describe(&format!("{NEW:05}"), described(0, NEW));
    (0..600).for_each(|user| add_history(&mut builder, &user.to_string(), walk(user)));
    builder
}

fn fit(builder: DatasetBuilder) -> Adaptive {
    Adaptive::fit(Arc::new(builder.build().0), &AdaptiveSettings::default(), &Silent).unwrap()
}

static SHOP: LazyLock<Adaptive> = LazyLock::new(|| fit(shop()));

fn after(items: &[u32]) -> Person {
    let mut person = Person::default();
    person.history = History::in_order(items.iter().copied());
    person
}

fn list(model: &Adaptive, person: &Person, query: ListQuery) -> Vec<Recommendation> {
    model.view(None).unwrap().recommend(person, &query).unwrap()
}

fn items(list: &[Recommendation]) -> Vec<u32> {
    list.iter().map(|entry| entry.item).collect()
}

fn chance(model: &Adaptive, person: &Person, item: u32) -> f64 {
    list(model, person, ListQuery { candidates: Some(&[item]), ..ListQuery::top(1) })[0].p_pick
}

#[test]
fn the_order_of_a_history_decides_what_is_next_and_why() {
    for (history, next) in [([BESTSELLER, 3, 20], 21), ([BESTSELLER, 20, 3], 4)] {
        let first = &list(&SHOP, &after(&history), ListQuery { explain: true, ..ListQuery::top(1) })[0];
        assert_eq!((first.item, first.reason, first.because[0].0), (next, Some(Reason::OftenNext), history[2]));
        assert_eq!((first.p_like, first.score), (None, first.p_pick));
    }
}

#[test]
fn a_bestseller_is_popular_and_nobodys_doing() {
    let list = list(&SHOP, &after(&[3]), ListQuery { explain: true, ..ListQuery::top(10) });
    let bestseller = list.iter().find(|entry| entry.item == BESTSELLER).unwrap();
    assert_eq!((bestseller.reason, bestseller.because.len()), (Some(Reason::Popular), 0));
}

#[test]
fn the_first_item_comes_next_about_as_often_as_it_promises() {
    let mut promised = 0.0;
    let mut hits = 0.0;
    for user in 1000..2000 {
        let walk = walk(user);
        let first = &list(&SHOP, &after(&walk[..6]), ListQuery::top(1))[0];
        promised += first.p_pick;
        hits += f64::from(first.item == walk[6]);
    }
    assert!(hits > 600.0, "{hits}");
    assert_close(hits / promised, 1.0, 0.15);
}

/// Far more items than get a slot each, most of them never taken.
fn sparse_shop() -> Adaptive {
    let mut builder = catalogue(7000);
    (0..300)
        .for_each(|user| add_history(&mut builder, &user.to_string(), walk(user).into_iter().map(|item| item * 40)));
    fit(builder)
}

#[test]
fn chances_sum_to_one_and_no_filter_or_length_changes_them() {
    for (model, own) in [(&*SHOP, [3, 4]), (&sparse_shop(), [120, 160])] {
        for (person, include_ranked) in [(after(&own), false), (after(&own), true), (Person::default(), false)] {
            let list = |query: ListQuery| list(model, &person, ListQuery { include_ranked, ..query });
            let full = list(ListQuery::top(10_000));
            let left_out = if include_ranked { 0 } else { person.history.actions.len() };
            assert_eq!(full.len(), model.picks().counts().len() - left_out);
            assert!(full.iter().all(|entry| entry.p_pick > 0.0) && full.is_sorted_by(|a, b| a.score >= b.score));
            assert_close(full.iter().map(|entry| entry.p_pick).sum(), 1.0, 1e-4);
            [1, 10, 130].into_iter().for_each(|count| assert_eq!(list(ListQuery::top(count)), full[..count]));
            let odd: Vec<_> = full.iter().filter(|entry| entry.item % 2 == 1).take(60).cloned().collect();
            assert_eq!(list(ListQuery { allowed: &|item| item % 2 == 1, ..ListQuery::top(60) }), odd);
            assert_eq!(list(ListQuery { candidates: Some(&items(&odd)), ..ListQuery::top(99) }), odd);
        }
    }
}

#[test]
fn a_kind_of_event_weighs_its_item() {
    let person = |weights: [f32; 2]| {
        let mut person = Person::default();
        let actions = [3, 43].into_iter().zip(weights).map(|(item, weight)| Action { weight, ..Action::of(item) });
        person.history = History::new(actions.collect(), true);
        person
    };
    let odds = |weights| chance(&SHOP, &person(weights), 4) / chance(&SHOP, &person(weights), 44);
    assert!(odds([3.0, 1.0]) > 1.5 * odds([1.0, 3.0]));
    assert_eq!(chance(&SHOP, &person([0.0, 0.0]), 3), chance(&SHOP, &Person::default(), 3));
    let list =
        list(&SHOP, &person([-1.0, 1.0]), ListQuery { include_ranked: true, explain: true, ..ListQuery::top(999) });
    assert!(list.iter().all(|entry| entry.item != 3 && entry.because.iter().all(|cause| cause.0 != 3)));
}

#[test]
fn a_robot_does_not_bend_the_lists() {
    let mut builder = shop();
    add_history(&mut builder, "robot", [3, 100].into_iter().cycle().take(200_000));
    let model = fit(builder);
    assert!(!items(&list(&model, &after(&[BESTSELLER, 3]), ListQuery::top(3))).contains(&100));
    assert!(chance(&model, &Person::default(), 100) < 1.5 * chance(&SHOP, &Person::default(), 100));
}

#[test]
fn people_who_buy_again_are_shown_their_staple() {
    let mut builder = catalogue(60);
    for user in 0..240 {
        let index = builder.any_user(&user.to_string());
        let mut random = Random::keyed(&[user.into()]);
        for day in 0..5 {
            let time = Time::from_seconds(f64::from(day * 86_400 + user));
            for item in [user % 60, random.below(60) as u32] {
                builder.add_event(index, Logged { time, ..Logged::of(item) });
            }
        }
    }
    let model = fit(builder);
    let mut person = Person::default();
    person.history = model.data.history(0, &Default::default(), 99);
    let first = &list(&model, &person, ListQuery { include_ranked: true, ..ListQuery::top(1) })[0];
    assert_eq!((first.item, first.reason), (0, Some(Reason::BoughtBefore)));
    assert_close(first.p_pick, 0.5, 0.2);
}

#[test]
fn three_people_are_enough_for_the_retrieval_score() {
    let mut builder = catalogue(5);
    [[0, 1], [0, 1], [2, 3]]
        .into_iter()
        .zip(["a", "b", "c"])
        .for_each(|(own, user)| add_history(&mut builder, user, own));
    let model = fit(builder);
    assert_eq!([0, 2].map(|item| list(&model, &after(&[item]), ListQuery::top(1))[0].item), [1, 3]);
}

#[test]
fn a_new_item_reaches_its_own_group_alone() {
    let mut new_items = ColdItems::default();
    SHOP.picks().insert_new_item(&mut new_items, 0, SHOP.picks().content_search()(&described(0, 999)));
    let view = SHOP.view(None).unwrap().with_new_items(&new_items);
    for new in [NEW, NEW + 1] {
        for shelf in 0..4 {
            let person = after(&[shelf * SHELF + 3, shelf * SHELF + 4]);
            let list = view.recommend(&person, &ListQuery::top(15)).unwrap();
            let found = list.iter().find(|entry| entry.item == new);
            assert_eq!(found.map(|entry| entry.reason), (shelf == 0).then_some(Some(Reason::New)), "{new} {shelf}");
        }
        let all = view.recommend(&after(&[new, BESTSELLER]), &ListQuery::top(999)).unwrap();
        assert!(all[..3].iter().all(|entry| entry.item < SHELF || entry.item >= NEW), "{:?}", &all[..3]);
        assert_close(all.iter().map(|entry| entry.p_pick).sum(), 1.0, 1e-4);
        let alike = SHOP.relatives(new, Relation::Alike, &new_items).unwrap();
        assert!(alike[5] > 0.3 && alike[5] > 3.0 * alike[45], "{alike:?}");
    }
}

#[test]
fn a_new_items_own_data_takes_over_from_its_text() {
    let mut builder = shop();
    (0..12).for_each(|user| add_history(&mut builder, &format!("painter {user}"), [43, NEW]));
    let model = fit(builder);
    assert!(chance(&model, &after(&[43]), NEW) > 3.0 * chance(&model, &after(&[3]), NEW));
}

#[test]
fn what_follows_an_item_is_not_what_precedes_it() {
    let scores = |relation| SHOP.relatives(10, relation, &ColdItems::default()).unwrap();
    let next = scores(Relation::Next);
    let together = scores(Relation::Together);
    assert!(next[11] == 1.0 && next[9].is_nan() && next[50].is_nan());
    assert!(together[9] > 0.5 && together[11] > 0.5 && together[50].is_nan());
}

#[test]
fn taken_together_means_in_one_basket_where_there_are_baskets() {
    let mut builder = catalogue(4);
    for user in 0..10 {
        let index = builder.any_user(&user.to_string());
        for (item, day) in [(0, 0), (1, 0), (2, 1), (3, 1)] {
            builder.add_event(
                index,
                Logged { time: Time::from_seconds(f64::from(day * 86_400 + user * 60)), ..Logged::of(item) },
            );
        }
    }
    let together = fit(builder).relatives(1, Relation::Together, &ColdItems::default()).unwrap();
    assert!(together[0] == 1.0 && together[2].is_nan(), "{together:?}");
}

#[test]
fn weights_for_other_features_are_refused_and_the_feature_is_named() {
    let data = shop().build().0;
    let mut picks = Picks::fit(&data, &AdaptiveSettings::default(), &Silent).unwrap();
    let reloaded = |picks: &Picks| {
        let mut bytes = Vec::new();
        picks.encode(&mut Encoder::new(&mut bytes)).unwrap();
        Picks::decode(data.catalogue(), &mut Decoder::new(&mut &bytes[..]))
    };
    assert!(reloaded(&picks).is_ok());

    let names = &mut picks.learned.ordered.as_mut().unwrap().fresh.feature_names;
    *names.iter_mut().find(|name| *name == "embedding.cosine").unwrap() = "something.cosine".into();
    let error = reloaded(&picks).err().unwrap().to_string();
    assert!(error.contains("was something.cosine, and is now embedding.cosine"), "{error}");
}

#[test]
fn every_feature_has_a_name_of_its_own() {
    for (ordered, repeats) in [(false, false), (true, true)] {
        let names = SHOP.picks().learned.pipeline().feature_names(Mode { ordered, repeats });
        assert_eq!(names.iter().collect::<HashSet<_>>().len(), names.len(), "{names:?}");
    }
}

#[test]
fn sharing_an_audience_makes_no_item_the_cause_of_another() {
    // One cohort has each of the hits 0 to 29 by chance alone. Items 2k and 2k + 1 are the two parts of a series.
    let mut builder = catalogue(120);
    for user in 0..1500 {
        let mut random = Random::keyed(&[user]);
        let first = 30 * (user as u32 % 4);
        let index = builder.user(&user.to_string(), true);
        for series in random.sample(15, 5) {
            for part in 0..2 {
                if random.uniform() < 0.8 {
                    builder.add(index, first + 2 * series + part, 4.0);
                }
            }
        }
    }
    let model = fit(builder);
    let person = Person::new([0, 2, 4].map(|item| (item, 4.0)).to_vec(), true);
    for entry in list(&model, &person, ListQuery { explain: true, ..ListQuery::top(20) }) {
        let expected = if entry.item < 6 { vec![(entry.item - 1, 1.0)] } else { Vec::new() };
        assert!(entry.item < 30 && entry.because == expected, "{entry:?}");
    }
}
