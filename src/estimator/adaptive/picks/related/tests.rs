//! The rows beside counts that are made in the plainest way.

use std::collections::BTreeSet;

use super::counting::Counter;
use super::log::Log;
use super::{Pairing, RelatedItems};
use crate::binary::{Decoder, Encoder};
use crate::dataset::{Dataset, DatasetBuilder, Logged};
use crate::numeric::Random;
use crate::ranking::{EventKinds, Time};

const ITEMS: u32 = 30;
const START: i64 = 1_700_000_000;

/// Each user's items, with their times in seconds.
type Events = Vec<Vec<(u32, i64)>>;

/// Each pause is one of `pauses`.
fn random_events(start: i64, pauses: &[i64]) -> Events {
    let of_user = |user: u64| {
        let mut random = Random::keyed(&[user]);
        let mut time = start;
        let mut events = Vec::new();
        for _ in 0..1 + random.below(12) {
            time += pauses[random.below(pauses.len())];
            events.push((random.below(ITEMS as usize) as u32, time));
        }
        events
    };
    (0..80).map(of_user).collect()
}

fn dataset(events: &Events) -> Dataset {
    let mut builder = DatasetBuilder::default();
    for item in 0..ITEMS {
        builder.item(&format!("{item:02}"));
    }
    for (user, own) in events.iter().enumerate() {
        let user = builder.any_user(&user.to_string());
        for &(item, seconds) in own {
            builder.add_event(user, Logged { time: Time::from_seconds(seconds as f64), ..Logged::of(item) });
        }
    }
    builder.build().0
}

fn table(events: &Events) -> RelatedItems {
    RelatedItems::new(&dataset(events), &EventKinds::default())
}

fn bytes(table: &RelatedItems) -> Vec<u8> {
    let mut bytes = Vec::new();
    table.encode(&mut Encoder::new(&mut bytes)).unwrap();
    bytes
}

/// A pause of up to `max_pause` leaves two steps together.
fn assert_plain_counts(events: &Events, max_pause: i64) {
    let table = table(events);
    let users = |item: u32| events.iter().filter(|own| own.iter().any(|event| event.0 == item)).count() as f64;
    let together = |own: &[(u32, i64)], a: u32, b: u32| {
        let has_both = |group: &[(u32, i64)]| [a, b].iter().all(|item| group.iter().any(|event| event.0 == *item));
        own.chunk_by(|earlier, later| later.1 - earlier.1 <= max_pause).any(has_both)
    };
    let later = |own: &[(u32, i64)], a: u32, b: u32| {
        own.iter().any(|first| first.0 == a && own.iter().any(|second| second.0 == b && second.1 > first.1))
    };
    let mut supports = BTreeSet::new();
    for (a, b) in (0..ITEMS).flat_map(|a| (0..ITEMS).map(move |b| (a, b))) {
        let with_both = events.iter().filter(|own| together(own, a, b)).count();
        let in_order = events.iter().filter(|own| later(own, a, b)).count();
        for (pairing, support) in [(Pairing::Together, with_both), (Pairing::Next, in_order)] {
            let counts = table.counts(a, b, pairing);
            assert_eq!(counts.is_some(), a != b && support > 1, "{a} {b}");
            if let Some(counts) = counts {
                assert_eq!((counts.support as usize, counts.probability), (support, support as f64 / users(a)));
                assert!((counts.lift - counts.probability / (users(b) / events.len() as f64)).abs() < 1e-9);
                supports.insert(support);
            }
        }
    }
    assert!(supports.len() > 2);
}

#[test]
fn baskets_are_counted_where_there_are_baskets() {
    assert_plain_counts(&random_events(START, &[0, 0, 60]), 0);
    assert_plain_counts(&random_events(1, &[0, 0, 1]), 0);
}

#[test]
fn sessions_are_counted_where_there_are_no_baskets() {
    assert_plain_counts(&random_events(START, &[1, 1800, 1801]), 1800);
}

#[test]
fn whole_histories_are_counted_where_times_are_step_numbers() {
    assert_plain_counts(&random_events(1, &[1, 5000]), i64::MAX);
}

#[test]
fn a_crawler_fills_no_row_and_does_not_turn_sessions_into_baskets() {
    let mut events: Events = (0..5).map(|_| vec![(0, START), (1, START + 60)]).collect();
    events.push((0..1500).map(|step| (step % ITEMS, START + i64::from(step / 100))).collect());
    let table = table(&events);
    for pairing in [Pairing::Together, Pairing::Next] {
        let row = |item| (0..ITEMS).filter(|&other| table.scores(item, pairing)[other as usize] > 0.0).collect();
        let rows: [Vec<u32>; 2] = [0, 7].map(row);
        assert_eq!(rows, [vec![1], vec![]]);
    }
}

#[test]
fn a_removed_item_has_no_row_and_is_in_none() {
    let table = table(&random_events(START, &[0, 60]));
    let is_removed: Vec<bool> = (0..ITEMS).map(|item| item == 3).collect();
    let public = table.without(&is_removed);
    for (a, b) in (0..ITEMS).flat_map(|a| (0..ITEMS).map(move |b| (a, b))) {
        let expected = if a == 3 || b == 3 { None } else { table.counts(a, b, Pairing::Next) };
        assert_eq!(public.counts(a, b, Pairing::Next), expected);
    }
    assert_ne!(bytes(&public), bytes(&table));
}

#[test]
fn the_table_is_the_same_at_any_thread_count_and_after_saving() {
    let events = random_events(START, &[0, 60, 9000]);
    let on_threads =
        |count| rayon::ThreadPoolBuilder::new().num_threads(count).build().unwrap().install(|| bytes(&table(&events)));
    let saved = on_threads(1);
    assert!(saved == on_threads(3));
    assert!(saved == bytes(&RelatedItems::decode(&mut Decoder::new(&mut &saved[..])).unwrap()));
}

#[test]
fn a_row_that_reads_a_sample_of_its_users_estimates_the_counts_of_all() {
    let other = |user: u64| if Random::keyed(&[user]).uniform() < 0.7 { 1 } else { 2 };
    let events: Events = (0..4000).map(|user| vec![(0, START), (other(user), START + 60)]).collect();
    let log = Log::new(&dataset(&events), &EventKinds::default(), 1.0);
    for pairing in [Pairing::Together, Pairing::Next] {
        let rows = Counter::new(&log, pairing).with_max_cost(1000).rows(false, |_| true);
        let [common, rare] = [0, 1].map(|at| rows.row(0)[at].support);
        assert!(common.abs_diff(2800) < 250 && rare.abs_diff(1200) < 250, "{common} {rare}");
        assert_ne!([common, rare], [log.users_of(1), log.users_of(2)]);
    }
}
