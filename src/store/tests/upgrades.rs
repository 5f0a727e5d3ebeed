//! Releases of different formats and keys on one database.

use super::*;

/// A database of format 2 with one user, who has a rating and an event.
fn fill_format_2(url: &str) {
    let pool = unopened(url);
    migrate::migrate_to(&pool, 2).unwrap();
    let mut session = pool.write().unwrap();
    let [user, item] = ["ada", "a"].map(driver::Value::from);
    let rows = [
        ("INSERT INTO users (id, revision, body) VALUES (?1, 1, '{\"ratings\":{\"a\":4}}')", &[user][..]),
        (
            "INSERT INTO items (id, revision, body) VALUES (?1, 1, '{\"title\":null,\"tags\":[],\"hidden\":false}')",
            &[item],
        ),
        ("INSERT INTO events VALUES (1, 5, 77, 1, 1, 0, ?1, ?2, NULL, NULL)", &[user, item]),
        (
            "UPDATE state SET revision = 1, last_arrival = 1, counted = 1, \
             user_count = 1, rating_count = 1, event_count = 1",
            &[],
        ),
    ];
    for (sql, values) in rows {
        session.execute(sql, values).unwrap();
    }
    session.commit().unwrap();
}

fn an_older_release_cannot_write_once_the_database_is_migrated(url: &str) {
    fill_format_2(url);
    let ada = Profile { preference: Some(Preference::Ratings([("a".into(), 4.0)].into())), ..timed([5]) };
    let reader = Store::open(Location::parse(url).unwrap(), Access::ReadOnly, Duration::from_secs(60)).unwrap();
    assert_eq!((&contents(&reader).users["ada"], count(&reader, "_sqlx_migrations")), (&ada, 2));
    reader.close();

    let store = open(url).unwrap();
    // Every write of the formats 1 and 2, and every save of a model, has one of these.
    for sql in ["UPDATE state SET revision = revision + 1", "UPDATE state SET horizon = 1"] {
        let error = unopened(url).write().unwrap().script(sql).unwrap_err();
        assert!(error.to_string().contains("upgrade this one"), "{error}");
    }
    assert_eq!((&contents(&store).users["ada"], position(&store).revision), (&ada, 1));
    assert_eq!(apply(&store, Write::DeleteUser("ada".into())), Outcome::Deleted);
    assert_eq!(count(&store, "events"), 0);
}

fn a_newer_database_is_neither_opened_nor_written_to(url: &str) {
    let store = open(url).unwrap();
    let newer = "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) \
        SELECT 9999, description, success, checksum, execution_time FROM _sqlx_migrations WHERE version = 1";
    let mut session = store.writers.write().unwrap();
    session.script(newer).unwrap();
    session.commit().unwrap();

    let cursor = Cursor { position: position(&store), with_users: false };
    let written = store.apply(&[&Write::PutUser("u".into(), timed([1]))], cursor, &|_, _| false);
    assert!(matches!(written, Err(StoreError::Newer(9999))));
    assert!(matches!(store.save_model(&label(cursor.position), b"", Durability::Cache), Err(StoreError::Newer(9999))));
    assert!(store.probe(KEY).unwrap().head.is_of_newer_format());
    store.close();
    let bytes = || url.strip_prefix("sqlite://").map(|path| std::fs::read(path).unwrap());
    let before = bytes();
    assert!(matches!(open(url), Err(StoreError::Newer(9999))));
    assert!(bytes() == before);
}

fn another_programs_migrations_are_not_continued(url: &str) {
    let pool = unopened(url);
    migrate::migrate_to(&pool, 1).unwrap();
    let mut session = pool.write().unwrap();
    session.execute("UPDATE _sqlx_migrations SET checksum = ?1", &["other".into()]).unwrap();
    session.commit().unwrap();
    assert!(open(url).err().unwrap().to_string().contains("another program"));
}

fn the_latest_models_of_two_keys_are_kept(url: &str) {
    let store = open(url).unwrap();
    let save = |key: u64, tag: u8| {
        apply(&store, Write::PutUser(tag.to_string(), timed([1])));
        let label = ModelLabel { key, ..label(position(&store)) };
        store.save_model(&label, &[key as u8, tag], Durability::Lasting).unwrap();
    };
    let tags = || {
        [1, 2, 3].map(|key: u8| {
            let decode = |bytes: &[u8]| match bytes {
                &[own, tag] if own == key => Ok(tag),
                _ => Err(std::io::ErrorKind::InvalidData.into()),
            };
            let tag = store.read_model(key.into(), decode).unwrap().ok();
            assert_eq!(tag.is_some(), store.probe(key.into()).unwrap().saved_model.is_some());
            tag
        })
    };
    save(1, 10);
    save(2, 20);
    save(2, 21);
    assert_eq!(tags(), [Some(10), Some(21), None]);
    // The old release's job ends late.
    save(1, 11);
    assert_eq!(tags(), [Some(11), Some(21), None]);
    save(3, 30);
    assert_eq!(tags(), [Some(11), None, Some(30)]);
    for (hours, kept) in [(23, Some(11)), (25, None)] {
        store.delete_displaced_model(Time(Time::now().0 + hours * 3_600_000_000)).unwrap();
        assert_eq!(tags(), [kept, None, Some(30)]);
    }
}

on_both_databases!(
    an_older_release_cannot_write_once_the_database_is_migrated,
    a_newer_database_is_neither_opened_nor_written_to,
    another_programs_migrations_are_not_continued,
    the_latest_models_of_two_keys_are_kept
);
