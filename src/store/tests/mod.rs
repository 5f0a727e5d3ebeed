//! One suite for both databases. The PostgreSQL half needs `--ignored` and a server in `TEST_POSTGRES`.

pub mod plain;
mod urls;

use std::collections::BTreeMap;
use std::time::Duration;

use self::plain::{IDS, Plain, random_write};
use super::*;
use crate::dataset::{DatasetBuilder, Item};
use crate::numeric::Random;
use crate::progress::{Cancelled, Progress, Silent};
use crate::ranking::{Interaction, Preference, Profile, Time};

const EVERYTHING: LoadPlan = LoadPlan { events_per_user: 1 << 30, budget: None };

async fn open(url: &str) -> Result<Store, StoreError> {
    Store::open(Location::parse(url).unwrap(), Access::Create, Duration::from_secs(60)).await
}

async fn contents(store: &Store) -> Plain {
    Plain::of(&store.load(EVERYTHING, &Silent).await.unwrap().data)
}

async fn position(store: &Store) -> Position {
    store.probe().await.unwrap().head.position
}

async fn apply(store: &Store, write: Write) -> Outcome {
    let cursor = Cursor { position: position(store).await, with_users: false };
    store.apply(&[&write], cursor, &|_, _| false).await.unwrap().0.remove(0)
}

async fn import(store: &Store, users: impl IntoIterator<Item = (String, Profile)>) {
    let mut builder = DatasetBuilder::default();
    users.into_iter().for_each(|(id, profile)| builder.add_profile(&id, &profile));
    store.import(&builder.build().0, &Silent).await.unwrap();
}

fn timed(times: impl IntoIterator<Item = i64>) -> Profile {
    let event = |time| Interaction { time: Some(Time(time)), ..Interaction::of("a") };
    Profile { history: times.into_iter().map(event).collect(), ..Profile::default() }
}

fn label(position: Position) -> ModelLabel {
    ModelLabel { key: u64::MAX, position, size: Totals::default(), fitted_at: 0.1, fit_seconds: 2.0, users_left_out: 0 }
}

async fn random_groups_of_writes_agree_with_a_plain_model(url: &str) {
    let store = open(url).await.unwrap();
    let mut random = Random::keyed(&[1]);
    let mut plain = Plain::default();
    let mut cursor = Cursor { position: position(&store).await, with_users: false };
    for step in 0..150 {
        let writes: Vec<Write> = (0..1 + random.below(5)).map(|_| random_write(&mut random)).collect();
        let (outcomes, changes) = store.apply(&writes.iter().collect::<Vec<_>>(), cursor, &|_, _| false).await.unwrap();
        for (write, outcome) in writes.into_iter().zip(outcomes) {
            assert_eq!(outcome.is_change(), plain.apply(write.clone()), "step {step}: {outcome:?} of {write:?}");
        }
        cursor.position = changes.head.position;
        assert_eq!((changes.gap, changes.head.totals), (None, plain.totals()), "step {step}");
        assert_eq!(contents(&store).await, plain.clone().without_event_ids(), "step {step}");
        let id = IDS[step % IDS.len()];
        assert_eq!(store.user(id, usize::MAX).await.unwrap().as_ref(), plain.users.get(id), "step {step}");
    }
    assert_eq!(store.user_ids("", 1, 99).await.unwrap(), plain.users.into_keys().skip(1).collect::<Vec<_>>());
}

async fn an_import_merges_or_does_nothing(url: &str) {
    struct StopLate;
    impl Progress for StopLate {
        fn report(&self, _: &str, done: u64, _: u64) -> Result<(), Cancelled> {
            if done > 0 { Err(Cancelled) } else { Ok(()) }
        }
    }
    let ratings =
        |pairs: &[(&str, f64)]| Preference::Ratings(pairs.iter().map(|&(item, score)| (item.into(), score)).collect());
    let store = open(url).await.unwrap();
    let mut builder = DatasetBuilder::default();
    let hidden = Item { title: Some("A".into()), tags: vec![], hidden: true, description: None };
    for id in ["a", "c"] {
        apply(&store, Write::PutItem(id.into(), hidden.clone())).await;
    }
    apply(&store, Write::PutUser("0".into(), ratings(&[("a", 1.0), ("b", 2.0)]).into())).await;
    (0..600).for_each(|user| builder.add_person(&user.to_string(), &ratings(&[("a", 5.0), ("c", 3.0)])));
    builder.unhide("c");
    let data = builder.build().0;
    let before = contents(&store).await;

    assert!(store.import(&data, &StopLate).await.is_err());
    assert_eq!(contents(&store).await, before);
    store.import(&data, &Silent).await.unwrap();
    let after = contents(&store).await;
    assert_eq!((after.users.len(), &after.items["a"]), (600, &hidden));
    assert_eq!(after.items["c"], Item { hidden: false, ..hidden });
    assert_eq!(after.users["0"], ratings(&[("a", 5.0), ("b", 2.0), ("c", 3.0)]).into());
}

async fn a_second_import_doubles_nothing_and_equal_rows_both_stay(url: &str) {
    let store = open(url).await.unwrap();
    let mut profile = timed([5, 5, 7]);
    profile.history.splice(..0, ["x", "y", "x"].map(Interaction::of));
    profile.history.push(Interaction::of("x"));
    profile.comparisons = vec![vec![vec!["x".into()], vec!["y".into()]]; 2];
    for _twice in 0..2 {
        import(&store, [("u".into(), profile.clone())]).await;
        assert_eq!(store.user("u", usize::MAX).await.unwrap().unwrap(), profile);
    }
    import(&store, [("u".into(), timed([5, 5, 5, 6]))]).await;
    assert_eq!(store.probe().await.unwrap().head.totals, Totals { users: 1, ratings: 0, events: 9, comparisons: 2 });

    assert_eq!(store.expire_events(Time(7)).await.unwrap(), 4);
    profile.history.drain(3..5);
    assert_eq!(contents(&store).await.users["u"], profile);
}

async fn a_load_keeps_the_latest_events_and_the_latest_users(url: &str) {
    let store = open(url).await.unwrap();
    let robot = events::PAGE_ROWS as i64 + 10;
    import(
        &store,
        [("a", timed(0..5)), ("robot", timed(0..robot)), ("z", timed([9]))].map(|(id, own)| (id.into(), own)),
    )
    .await;
    let load = async |plan| {
        store.load(plan, &Silent).await.map(|loaded| (Plain::of(&loaded.data).users, loaded.users_left_out))
    };
    let (users, _) = load(LoadPlan { events_per_user: 3, budget: None }).await.unwrap();
    assert_eq!(users.into_values().collect::<Vec<_>>(), [timed(2..5), timed(robot - 3..robot), timed([9])]);
    assert_eq!(store.user("robot", 2).await.unwrap(), Some(timed(robot - 2..robot)));

    let size = |users, entries| Budget::needed(1, users, entries);
    let within = |bytes| LoadPlan { events_per_user: 3, budget: Some(Budget { bytes }) };
    let (users, left_out) = load(within(size(2, 4))).await.unwrap();
    assert_eq!((users.into_keys().collect::<Vec<_>>(), left_out), (vec!["robot".to_owned(), "z".to_owned()], 1));
    assert_eq!(load(within(size(3, 7))).await.unwrap().1, 0);
    assert!(matches!(load(within(1)).await, Err(StoreError::OverBudget(_))));
    assert_eq!(apply(&store, Write::DeleteUser("robot".into())).await, Outcome::Deleted);
    assert_eq!(store.probe().await.unwrap().head.totals.events, 6);
}

async fn a_load_keeps_every_digit_and_byte_of_an_event(url: &str) {
    let store = open(url).await.unwrap();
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
    import(&store, users.clone()).await;
    assert!(contents(&store).await.users == users);
}

async fn a_saved_models_users_are_read_without_what_came_later(url: &str) {
    let store = open(url).await.unwrap();
    let rater = |score| Profile { preference: Some(Preference::Ratings([("a".into(), score)].into())), ..timed([1]) };
    import(&store, [("kept", 1.0), ("patched", 2.0), ("deleted", 3.0)].map(|(id, score)| (id.into(), rater(score))))
        .await;
    let fitted = store.load(EVERYTHING, &Silent).await.unwrap();
    apply(&store, Write::PatchUser { id: "patched".into(), ratings: vec![("new".into(), Some(9.0))], most_items: 9 })
        .await;
    apply(&store, Write::DeleteUser("deleted".into())).await;
    import(&store, [("kept".into(), timed([2]))]).await;
    let data = store.load_as_of(fitted.position, &fitted.data.sample(&[]), 99, &Silent).await.unwrap().unwrap();
    assert_eq!(Plain::of(&data).users, [("kept".into(), rater(1.0)), ("patched".into(), timed([1]))].into());
    assert_eq!((data.scale(), data.item_counts()), (fitted.data.scale(), &[3][..]));
}

async fn stores_that_open_together_share_writes_and_one_lease(url: &str) {
    let (first, second, third) = tokio::join!(open(url), open(url), open(url));
    let stores = [first.unwrap(), second.unwrap(), third.unwrap()];
    apply(&stores[0], Write::PutUser("u".into(), Preference::Ratings(BTreeMap::new()).into())).await;
    let patch =
        |at: usize| Write::PatchUser { id: "u".into(), ratings: vec![(at.to_string(), Some(1.0))], most_items: 99 };
    futures_util::future::join_all((0..18).map(|at| apply(&stores[at % 3], patch(at)))).await;
    assert_eq!(contents(&stores[1]).await.totals().ratings, 18);

    let lease = stores[0].try_lease().await.unwrap().unwrap();
    assert!(stores[1].try_lease().await.unwrap().is_none());
    lease.release().await;
    assert!(stores[1].try_lease().await.unwrap().is_some());
}

async fn a_lease_that_is_not_renewed_expires(url: &str) {
    let open =
        async || Store::open(Location::parse(url).unwrap(), Access::Existing, Duration::from_secs(1)).await.unwrap();
    self::open(url).await.unwrap();
    let silent = open().await;
    let waiter = open().await;
    let _held = silent.try_lease().await.unwrap().unwrap();
    tokio::time::sleep(Duration::from_millis(1500)).await;
    assert!(waiter.try_lease().await.unwrap().is_some());
}

async fn an_older_model_never_replaces_a_newer(url: &str) {
    let store = open(url).await.unwrap();
    apply(&store, Write::PutUser("u".into(), timed([1]))).await;
    let older = label(position(&store).await);
    apply(&store, Write::DeleteUser("u".into())).await;
    let (newer, bytes) = (label(position(&store).await), vec![7; 3 << 20]);
    apply(&store, Write::PutUser("v".into(), timed([1]))).await;
    assert_eq!(
        store.save_model(&newer, &bytes, Durability::Cache).await.unwrap(),
        Saved::Yes { forgot_deletions: true }
    );

    let elsewhere = label(Position { stamp: 1, ..position(&store).await });
    for (late, gap) in [(older, Gap::FellBehind), (elsewhere, Gap::Rewound)] {
        assert_eq!(store.save_model(&late, b"late", Durability::Lasting).await.unwrap(), Saved::Superseded);
        let changes = store.changes_since(Cursor { position: late.position, with_users: true }).await.unwrap();
        assert!(changes.gap == Some(gap) && changes.users.is_none());
    }
    assert_eq!(store.probe().await.unwrap().saved_model, Some(newer));
    assert!(store.model_bytes().await.unwrap() == bytes);
}

async fn an_unused_database_is_not_exported_and_stays_unused(url: &str) {
    for _twice in 0..2 {
        let opened = Store::open(Location::parse(url).unwrap(), Access::ReadOnly, Duration::from_secs(60)).await;
        assert!(matches!(opened, Err(StoreError::Absent(_))));
    }
}

async fn a_newer_database_is_refused_untouched(url: &str) {
    let store = open(url).await.unwrap();
    let newer = "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) \
        SELECT 9999, description, success, checksum, execution_time FROM _sqlx_migrations WHERE version = 1";
    let mut transaction = store.writers.write().await.unwrap();
    transaction.script(newer).await.unwrap();
    transaction.commit().await.unwrap();
    store.close().await;
    let bytes = || url.strip_prefix("sqlite://").map(|path| std::fs::read(path).unwrap());
    let before = bytes();
    assert!(matches!(open(url).await, Err(StoreError::Newer(9999))));
    assert!(bytes() == before);
}

async fn fresh_postgres(name: &str) -> String {
    use sqlx::Connection;

    let server = std::env::var("TEST_POSTGRES").expect("TEST_POSTGRES must be postgres://USER@HOST:PORT");
    let mut connection = sqlx::PgConnection::connect(&format!("{server}/postgres")).await.unwrap();
    for statement in [format!("DROP DATABASE IF EXISTS {name}"), format!("CREATE DATABASE {name}")] {
        sqlx::raw_sql(sqlx::AssertSqlSafe(statement)).execute(&mut connection).await.unwrap();
    }
    format!("{server}/{name}")
}

macro_rules! on_both_databases {
    ($($check:ident),*) => {
        mod sqlite {$(
            #[tokio::test]
            async fn $check() {
                let folder = tempfile::tempdir().unwrap();
                super::$check(&format!("sqlite://{}/test.db", folder.path().display())).await;
            }
        )*}

        mod postgres {$(
            #[tokio::test]
            #[ignore = "needs a PostgreSQL server"]
            async fn $check() {
                super::$check(&super::fresh_postgres(stringify!($check)).await).await;
            }
        )*}
    };
}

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
    an_unused_database_is_not_exported_and_stays_unused,
    a_newer_database_is_refused_untouched
);
