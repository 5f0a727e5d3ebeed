//! One suite for both databases. The PostgreSQL half needs `--ignored` and a server in `TEST_POSTGRES`.

mod corrections;
mod imports;
pub mod plain;
mod upgrades;
mod writes;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use self::plain::{IDS, Plain, random_write};
use super::*;
use crate::dataset::{DatasetBuilder, Item};
use crate::numeric::Random;
use crate::progress::{Cancelled, Progress, Silent};
use crate::ranking::{Interaction, Preference, Profile, Time};

const KEY: u64 = u64::MAX;
const EVERYTHING: LoadPlan = LoadPlan { events_per_user: 1 << 30, budget: None };

fn open(url: &str) -> Result<Store, StoreError> {
    Store::open(Location::parse(url).unwrap(), Access::Create, Duration::from_secs(60))
}

fn contents(store: &Store) -> Plain {
    Plain::of(&store.load(EVERYTHING, &Silent).unwrap().data)
}

fn user(store: &Store, id: &str, max_events: usize) -> Option<Profile> {
    let mut session = store.readers.pool.session().unwrap();
    lookup::look_up(&mut session, id, max_events, &store.event_kinds, Position::default()).unwrap().profile
}

fn user_ids(store: &Store, offset: usize) -> Vec<String> {
    lookup::list_ids(&mut store.readers.pool.session().unwrap(), "", offset, usize::MAX).unwrap()
}

/// What is in the tables, hidden or not.
fn count(store: &Store, rows: &str) -> i64 {
    store.readers.pool.session().unwrap().integer(&format!("SELECT count(*) FROM {rows}"), &[]).unwrap().unwrap()
}

fn position(store: &Store) -> Position {
    store.probe(KEY).unwrap().head.position
}

fn apply(store: &Store, write: Write) -> Outcome {
    let cursor = Cursor { position: position(store), with_users: false };
    store.apply(&[&write], cursor, &|_, _| false).unwrap().0.remove(0)
}

fn import(store: &Store, users: impl IntoIterator<Item = (String, Profile)>) {
    let mut builder = DatasetBuilder::default();
    users.into_iter().for_each(|(id, profile)| builder.add_profile(&id, &profile));
    store.import(&builder.build().0, &Silent).unwrap();
}

fn timed(times: impl IntoIterator<Item = i64>) -> Profile {
    let event = |time| Interaction { time: Some(Time(time)), ..Interaction::of("a") };
    Profile { history: times.into_iter().map(event).collect(), ..Profile::default() }
}

fn label(position: Position) -> ModelLabel {
    ModelLabel {
        key: KEY,
        position,
        size: Totals::default(),
        fitted_at: 0.1,
        fit_seconds: 2.0,
        users_left_out: 0,
        memory_mib: 0,
    }
}

fn random_groups_of_writes_agree_with_a_plain_model(url: &str) {
    let store = open(url).unwrap();
    let mut random = Random::keyed(&[1]);
    let mut plain = Plain::default();
    let mut cursor = Cursor { position: position(&store), with_users: false };
    for step in 0..150 {
        let writes: Vec<Write> = (0..1 + random.below(5)).map(|_| random_write(&mut random)).collect();
        let (outcomes, changes) = store.apply(&writes.iter().collect::<Vec<_>>(), cursor, &|_, _| false).unwrap();
        for (write, outcome) in writes.into_iter().zip(outcomes) {
            assert_eq!(outcome.is_change(), plain.apply(write.clone()), "step {step}: {outcome:?} of {write:?}");
        }
        cursor.position = changes.head.position;
        assert_eq!((changes.gap, changes.head.totals), (None, plain.totals()), "step {step}");
        assert_eq!(contents(&store), plain.clone().without_event_ids(), "step {step}");
        let id = IDS[step % IDS.len()];
        assert_eq!(user(&store, id, usize::MAX).as_ref(), plain.users.get(id), "step {step}");
    }
    assert_eq!(user_ids(&store, 1), plain.users.into_keys().skip(1).collect::<Vec<_>>());
}

fn an_import_merges_or_does_nothing(url: &str) {
    struct StopLate;
    impl Progress for StopLate {
        fn report(&self, _: &str, done: u64, _: u64) -> Result<(), Cancelled> {
            if done > 0 { Err(Cancelled) } else { Ok(()) }
        }
    }
    let ratings =
        |pairs: &[(&str, f64)]| Preference::Ratings(pairs.iter().map(|&(item, score)| (item.into(), score)).collect());
    let store = open(url).unwrap();
    let mut builder = DatasetBuilder::default();
    let hidden = Item { title: Some("A".into()), hidden: true, ..Item::default() };
    for id in ["a", "c"] {
        apply(&store, Write::PutItem(id.into(), hidden.clone()));
    }
    apply(&store, Write::PutUser("0".into(), ratings(&[("a", 1.0), ("b", 2.0)]).into()));
    (0..600).for_each(|user| builder.add_person(&user.to_string(), &ratings(&[("a", 5.0), ("c", 3.0)])));
    builder.unhide("c");
    let data = builder.build().0;
    let before = contents(&store);

    for step_size in [1500, 100] {
        assert!(store.import_in_steps(&data, step_size, &StopLate).is_err());
        assert_eq!((contents(&store), count(&store, "users")), (before.clone(), 1));
    }
    store.import(&data, &Silent).unwrap();
    let after = contents(&store);
    assert_eq!((after.users.len(), &after.items["a"]), (600, &hidden));
    assert_eq!(after.items["c"], Item { hidden: false, ..hidden });
    assert_eq!(after.users["0"], ratings(&[("a", 5.0), ("b", 2.0), ("c", 3.0)]).into());
}

fn a_second_import_doubles_nothing_and_equal_rows_both_stay(url: &str) {
    let store = open(url).unwrap();
    let mut profile = timed([5, 5, 7]);
    profile.history.splice(..0, ["x", "y", "x"].map(Interaction::of));
    profile.history.push(Interaction::of("x"));
    profile.comparisons = vec![vec![vec!["x".into()], vec!["y".into()]]; 2];
    for _twice in 0..2 {
        import(&store, [("u".into(), profile.clone())]);
        assert_eq!(user(&store, "u", usize::MAX).unwrap(), profile);
    }
    import(&store, [("u".into(), timed([5, 5, 5, 6]))]);
    assert_eq!(store.probe(KEY).unwrap().head.totals, Totals { users: 1, ratings: 0, events: 9, comparisons: 2 });
}

fn a_load_keeps_the_latest_events_and_the_latest_users(url: &str) {
    let store = open(url).unwrap();
    let robot = events::PAGE_ROWS as i64 + 10;
    import(
        &store,
        [("a", timed(0..5)), ("robot", timed(0..robot)), ("z", timed([9]))].map(|(id, own)| (id.into(), own)),
    );
    let load = |plan| store.load(plan, &Silent).map(|loaded| (Plain::of(&loaded.data).users, loaded.users_left_out));
    let (users, _) = load(LoadPlan { events_per_user: 3, budget: None }).unwrap();
    assert_eq!(users.into_values().collect::<Vec<_>>(), [timed(2..5), timed(robot - 3..robot), timed([9])]);
    assert_eq!(user(&store, "robot", 2), Some(timed(robot - 2..robot)));

    let size = |histories: &[u64]| {
        let mut sum = super::footprint::Footprint::of_catalogue(1);
        for &events in histories {
            sum += super::footprint::Footprint::of_user(0, events, super::footprint::Timing::InOrder);
        }
        sum.bytes()
    };
    let within = |bytes| LoadPlan { events_per_user: 3, budget: Some(Budget { bytes }) };
    let (users, left_out) = load(within(size(&[3, 1]))).unwrap();
    assert_eq!((users.into_keys().collect::<Vec<_>>(), left_out), (vec!["robot".to_owned(), "z".to_owned()], 1));
    assert_eq!(load(within(size(&[3, 3, 1]))).unwrap().1, 0);
    assert!(matches!(load(within(1)), Err(StoreError::OverBudget(_))));
    assert_eq!(apply(&store, Write::DeleteUser("robot".into())), Outcome::Deleted);
    assert_eq!(store.probe(KEY).unwrap().head.totals.events, 6);
}

fn a_load_keeps_every_digit_and_byte_of_an_event(url: &str) {
    let store = open(url).unwrap();
    let mut random = Random::keyed(&[3]);
    let drawn: Vec<f64> = (0..2000).map(|_| f64::from_bits(1 + random.bits() % f64::MAX.to_bits())).collect();
    let counts = [1.0, 0.1 + 0.2, 1.0 / 3.0, 1e22, f64::MAX, f64::MIN_POSITIVE].into_iter().chain(drawn);
    let texts = ["NULL", "a,b", "X'61'", "'", "\0", "é", " "];
    let event = |(at, count): (usize, f64)| Interaction {
        kind: texts.get(at % 8).map(|&kind| kind.into()),
        time: (at > 3).then_some(Time(at as i64 / 2 - 100)),
        count,
        ..Interaction::of(texts[at % 7])
    };
    let profile = Profile { history: counts.enumerate().map(event).collect(), ..Profile::default() };
    let users = BTreeMap::from(["a", "a\0", "a,", "NULL"].map(|id| (id.to_owned(), profile.clone())));
    import(&store, users.clone());
    assert!(contents(&store).users == users);
}

fn a_saved_models_users_are_read_without_what_came_later(url: &str) {
    let store = open(url).unwrap();
    let rater = |score| Profile { preference: Some(Preference::Ratings([("a".into(), score)].into())), ..timed([1]) };
    import(&store, [("kept", 1.0), ("patched", 2.0), ("deleted", 3.0)].map(|(id, score)| (id.into(), rater(score))));
    let fitted = store.load(EVERYTHING, &Silent).unwrap();
    apply(&store, Write::PatchUser { id: "patched".into(), ratings: vec![("new".into(), Some(9.0))], max_items: 9 });
    apply(&store, Write::DeleteUser("deleted".into()));
    import(&store, [("kept".into(), timed([2]))]);
    let data = store.load_as_of(fitted.position, &fitted.data.sample(&[]), 99, &Silent).unwrap().unwrap();
    assert_eq!(Plain::of(&data).users, [("kept".into(), rater(1.0)), ("patched".into(), timed([1]))].into());
    assert_eq!((data.scale(), data.item_counts()), (fitted.data.scale(), &[3][..]));
}

fn stores_that_open_together_share_writes_and_one_lease(url: &str) {
    let stores = std::thread::scope(|scope| {
        [(); 3].map(|()| scope.spawn(|| open(url))).map(|opening| opening.join().unwrap().unwrap())
    });
    apply(&stores[0], Write::PutUser("u".into(), Preference::Ratings(BTreeMap::new()).into()));
    let patch =
        |at: usize| Write::PatchUser { id: "u".into(), ratings: vec![(at.to_string(), Some(1.0))], max_items: 99 };
    std::thread::scope(|scope| {
        for (at, store) in stores.iter().cycle().take(18).enumerate() {
            scope.spawn(move || apply(store, patch(at)));
        }
    });
    assert_eq!(contents(&stores[1]).totals().ratings, 18);

    let lease = stores[0].try_lease(Purpose::Fit).unwrap().unwrap();
    assert!(stores[1].try_lease(Purpose::Fit).unwrap().is_none());
    lease.release();
    assert!(stores[1].try_lease(Purpose::Fit).unwrap().is_some());
}

fn a_lease_that_is_not_renewed_expires(url: &str) {
    let open = || Store::open(Location::parse(url).unwrap(), Access::Existing, Duration::from_secs(1)).unwrap();
    self::open(url).unwrap();
    let silent = open();
    let waiter = open();
    let _held = silent.try_lease(Purpose::Fit).unwrap().unwrap();
    std::thread::sleep(Duration::from_millis(1500));
    assert!(waiter.try_lease(Purpose::Fit).unwrap().is_some());
}

fn an_older_model_never_replaces_a_newer(url: &str) {
    let store = open(url).unwrap();
    apply(&store, Write::PutUser("u".into(), timed([1])));
    let older = label(position(&store));
    apply(&store, Write::DeleteUser("u".into()));
    let (newer, bytes) = (label(position(&store)), vec![7; 3 << 20]);
    apply(&store, Write::PutUser("v".into(), timed([1])));
    assert_eq!(store.save_model(&newer, &bytes, Durability::Cache).unwrap(), Saved::Yes { forgot_deletions: true });

    let elsewhere = label(Position { stamp: 1, ..position(&store) });
    for (late, gap) in [(older, Gap::FellBehind), (elsewhere, Gap::Rewound)] {
        assert_eq!(store.save_model(&late, b"late", Durability::Lasting).unwrap(), Saved::Superseded);
        let changes = store.changes_since(Cursor { position: late.position, with_users: true }).unwrap();
        assert!(changes.gap == Some(gap) && changes.users.is_none());
    }
    assert_eq!(store.probe(KEY).unwrap().saved_model, Some(newer));
    assert!(store.read_model(KEY, |bytes| Ok(bytes.to_vec())).unwrap().unwrap() == bytes);
}

fn an_unused_database_is_not_exported_and_stays_unused(url: &str) {
    for _twice in 0..2 {
        let opened = Store::open(Location::parse(url).unwrap(), Access::ReadOnly, Duration::from_secs(60));
        assert!(matches!(opened, Err(StoreError::Absent(_))));
    }
}

fn fresh_postgres(name: &str) -> String {
    let server = std::env::var("TEST_POSTGRES").expect("TEST_POSTGRES must be postgres://USER@HOST:PORT");
    let mut session = unopened(&format!("{server}/postgres")).session().unwrap();
    session.script(&format!("DROP DATABASE IF EXISTS {name}")).unwrap();
    session.script(&format!("CREATE DATABASE {name}")).unwrap();
    format!("{server}/{name}")
}

/// Connections to a database that has not been migrated.
fn unopened(url: &str) -> Arc<pool::Pool> {
    let target = match Location::parse(url).unwrap() {
        Location::Postgres(url) => pool::Target::Postgres(Arc::new(url)),
        Location::Sqlite(file) => pool::Target::Sqlite(driver::SqliteOptions {
            path: file.path,
            may_create: true,
            read_only: false,
            immutable: false,
            cache_kib: 100,
        }),
    };
    pool::Pool::new(target, 1, pool::Patience(Duration::from_secs(60)), &pool::Generation::default())
}

macro_rules! on_both_databases {
    ($($check:ident),*) => {
        mod sqlite {$(
            #[test]
            fn $check() {
                let folder = tempfile::tempdir().unwrap();
                super::$check(&format!("sqlite://{}/test.db", folder.path().display()));
            }
        )*}

        mod postgres {$(
            #[test]
            #[ignore = "needs a PostgreSQL server"]
            fn $check() {
                super::$check(&crate::store::tests::fresh_postgres(stringify!($check)));
            }
        )*}
    };
}
use on_both_databases;

on_both_databases!(
    random_groups_of_writes_agree_with_a_plain_model,
    an_import_merges_or_does_nothing,
    a_second_import_doubles_nothing_and_equal_rows_both_stay,
    a_load_keeps_the_latest_events_and_the_latest_users,
    a_load_keeps_every_digit_and_byte_of_an_event,
    a_saved_models_users_are_read_without_what_came_later,
    stores_that_open_together_share_writes_and_one_lease,
    a_lease_that_is_not_renewed_expires,
    an_older_model_never_replaces_a_newer,
    an_unused_database_is_not_exported_and_stays_unused
);
