//! One suite for both databases. The PostgreSQL half needs `--ignored` and a server in `TEST_POSTGRES`.

use std::collections::BTreeMap;

use super::*;
use crate::dataset::{Dataset, DatasetBuilder, Item, read};
use crate::numeric::Random;
use crate::progress::{Cancelled, Progress, Silent};

const IDS: [&str; 7] = ["7", "007", "a\0b", "é/ ,>", "'; DROP TABLE users; --", "\"ratings\"", "ratings"];

/// What a store should hold.
#[derive(Debug, Default, PartialEq)]
struct Plain {
    users: BTreeMap<String, Preference>,
    items: BTreeMap<String, Item>,
}

impl Plain {
    fn of(data: &Dataset) -> Self {
        Self {
            users: data.users().iter().zip(0..).map(|(id, user)| (id.to_owned(), data.preference(user))).collect(),
            items: data.catalogue().iter().map(|(id, item)| (id.to_owned(), item.clone())).collect(),
        }
    }

    /// Whether it took effect.
    fn apply(&mut self, write: Write) -> bool {
        match write {
            Write::PutUser(id, preference) => {
                for (item, _) in preference.values() {
                    self.items.entry(item.to_owned()).or_default();
                }
                self.users.insert(id, preference);
                true
            }
            Write::PatchUser { id, ratings: patch, most_items } => {
                let Some(Preference::Ratings(mut ratings)) = self.users.get(&id).cloned() else { return false };
                ratings.retain(|item, _| patch.iter().all(|entry| entry.0 != *item));
                ratings.extend(patch.into_iter().filter_map(|(item, score)| Some((item, score?))));
                ratings.len() <= most_items && self.apply(Write::PutUser(id, Preference::Ratings(ratings)))
            }
            Write::DeleteUser(id) => self.users.remove(&id).is_some(),
            Write::PutItem(id, item) => {
                self.items.insert(id, item);
                true
            }
            Write::DeleteItem(id) => {
                self.users.values_mut().for_each(|preference| preference.remove(&id));
                self.items.remove(&id).is_some()
            }
        }
    }

    fn follow(&mut self, changes: Changes) {
        for Record { id, body } in changes.users {
            self.users.remove(&id);
            self.users.extend(body.map(|body| (id, parse_preference(&body).unwrap())));
        }
        for Record { id, body } in changes.items {
            self.items.remove(&id);
            self.items.extend(body.map(|body| (id, serde_json::from_str(&body).unwrap())));
        }
    }
}

fn random_write(random: &mut Random) -> Write {
    let id = IDS[random.below(IDS.len())].to_owned();
    let count = random.below(4);
    let items: Vec<String> = random.sample(IDS.len(), count).iter().map(|&at| IDS[at as usize].to_owned()).collect();
    let mut score = || [1.0, 0.1 + 0.2, -1e300, 4.5, 9007199254740993.0][random.below(5)];
    let scored: Vec<(String, f64)> = items.iter().map(|item| (item.clone(), score())).collect();
    match random.below(9) {
        0 | 1 => Write::PutUser(id, Preference::Ratings(scored.into_iter().collect())),
        2 => Write::PutUser(id, Preference::Ranking(items.into_iter().rev().map(|item| vec![item]).collect())),
        3..=5 => {
            let ratings = scored.into_iter().map(|(item, score)| (item, (score > 0.5).then_some(score))).collect();
            Write::PatchUser { id, ratings, most_items: 3 }
        }
        6 => Write::DeleteUser(id),
        7 => Write::PutItem(id.clone(), Item { title: Some(id), tags: items, hidden: count == 1, description: None }),
        _ => Write::DeleteItem(id),
    }
}

async fn contents(store: &Store) -> Plain {
    Plain::of(&store.load(&Silent).await.unwrap().0)
}

async fn open(url: &str) -> Result<Store, StoreError> {
    Store::open(Location::parse(url).unwrap()).await
}

async fn random_writes_agree_with_a_plain_model(url: &str) {
    let (store, mut random) = (open(url).await.unwrap(), Random::keyed(&[1]));
    let (mut plain, mut follower, mut seen) = (Plain::default(), Plain::default(), 0);
    for step in 0..300 {
        let write = random_write(&mut random);
        let outcome = store.apply(write.clone()).await.unwrap();
        let applied = matches!(outcome, Outcome::Created(_) | Outcome::Replaced(_) | Outcome::Deleted);
        assert_eq!(applied, plain.apply(write), "step {step}: {outcome:?}");
        if step % 7 == 0 {
            let changes = store.changes_since(seen).await.unwrap();
            seen = changes.revision;
            follower.follow(changes);
            assert_eq!((&contents(&store).await, &follower), (&plain, &plain), "step {step}");
        }
    }
    let (mut export, mut text) = (store.export().await.unwrap(), String::new());
    while let Some(lines) = export.next().await.unwrap() {
        text += &lines;
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    assert_eq!(Plain::of(&read::load(Some(file.path()), None, &Default::default(), &Silent).unwrap().0), plain);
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
    let (store, mut builder) = (open(url).await.unwrap(), DatasetBuilder::default());
    let hidden = Item { title: Some("A".into()), tags: vec![], hidden: true, description: None };
    store.apply(Write::PutItem("a".into(), hidden.clone())).await.unwrap();
    store.apply(Write::PutUser("0".into(), ratings(&[("a", 1.0), ("b", 2.0)]))).await.unwrap();
    (0..600).for_each(|user| builder.add_person(&user.to_string(), &ratings(&[("a", 5.0), ("c", 3.0)])));
    let (data, before) = (builder.build().0, contents(&store).await);

    assert!(store.import(&data, &StopLate).await.is_err());
    assert_eq!(contents(&store).await, before);
    store.import(&data, &Silent).await.unwrap();
    let after = contents(&store).await;
    assert_eq!((after.users.len(), &after.items["a"]), (600, &hidden));
    assert_eq!(after.users["0"], ratings(&[("a", 5.0), ("b", 2.0), ("c", 3.0)]));
}

async fn stores_that_open_together_share_writes_the_cache_and_one_lease(url: &str) {
    let (first, second, third) = tokio::join!(open(url), open(url), open(url));
    let stores = [first.unwrap(), second.unwrap(), third.unwrap()];
    stores[0].apply(Write::PutUser("u".into(), Preference::Ratings(BTreeMap::new()))).await.unwrap();
    let patch =
        |at: usize| Write::PatchUser { id: "u".into(), ratings: vec![(at.to_string(), Some(1.0))], most_items: 99 };
    futures_util::future::try_join_all((0..18).map(|at| stores[at % 3].apply(patch(at)))).await.unwrap();
    assert_eq!(contents(&stores[1]).await.users["u"].values().len(), 18);

    let lease = stores[0].try_lease().await.unwrap();
    assert!(lease.is_some() && stores[1].try_lease().await.unwrap().is_none());
    stores[0].apply(Write::DeleteUser("u".into())).await.unwrap();
    let (label, bytes) =
        (ModelLabel { key: u64::MAX, revision: 20, fitted_at: 0.1, fit_seconds: 2.0 }, vec![7; 9 << 20]);
    stores[0].save_model(&label, bytes.clone()).await.unwrap();
    assert_eq!(stores[2].model_label().await.unwrap(), Some(label));
    assert!(stores[2].model_bytes().await.unwrap() == bytes);
    assert!(stores[2].changes_since(0).await.unwrap().users.is_empty(), "the deleted user's id is forgotten");
}

async fn a_newer_database_is_refused_untouched(url: &str) {
    let store = open(url).await.unwrap();
    let newer = "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) \
        SELECT 9999, description, success, checksum, execution_time FROM _sqlx_migrations WHERE version = 1";
    let mut transaction = store.backend.write().await.unwrap();
    transaction.execute(newer).await.unwrap();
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
    random_writes_agree_with_a_plain_model,
    an_import_merges_or_does_nothing,
    stores_that_open_together_share_writes_the_cache_and_one_lease,
    a_newer_database_is_refused_untouched
);
