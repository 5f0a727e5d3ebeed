//! A staged import beside other writes.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

use super::*;
use crate::dataset::Dataset;

/// Calls a function between an import's steps, with the step's number.
struct BetweenSteps<F>(Mutex<(usize, F)>);

fn between_steps<F: FnMut(usize) -> Result<(), Cancelled> + Send>(act: F) -> BetweenSteps<F> {
    BetweenSteps(Mutex::new((0, act)))
}

impl<F: FnMut(usize) -> Result<(), Cancelled> + Send> Progress for BetweenSteps<F> {
    fn report(&self, _: &str, _: u64, _: u64) -> Result<(), Cancelled> {
        let (step, act) = &mut *self.0.lock().unwrap();
        *step += 1;
        act(*step)
    }
}

/// Users and items as random writes leave them, so that they meet those of other random writes.
fn random_file(random: &mut Random) -> Plain {
    let mut file = Plain::default();
    (0..40).for_each(|_| _ = file.apply(random_write(random)));
    file.without_event_ids()
}

fn dataset(file: &Plain) -> Dataset {
    let mut builder = DatasetBuilder::default();
    file.items.iter().for_each(|(id, item)| builder.describe(id, item.clone()));
    file.users.iter().for_each(|(id, profile)| builder.add_profile(id, profile));
    builder.build().0
}

/// Of events with equal times, a staged import's come before those that arrive meanwhile.
fn in_any_order(mut plain: Plain) -> Plain {
    plain.users.values_mut().for_each(|user| user.history.sort_by_key(|event| format!("{event:?}")));
    plain
}

fn assert_holds(store: &Store, plain: &Plain, when: &str) {
    assert_eq!(in_any_order(contents(store)), in_any_order(plain.clone().without_event_ids()), "{when}");
    assert_eq!(store.probe(KEY).unwrap().head.totals, plain.totals(), "{when}");
    assert_eq!(user_ids(store, 0), Vec::from_iter(plain.users.keys().cloned()), "{when}");
    let lengths = IDS.map(|id| user(store, id, usize::MAX).map(|own| own.history.len()));
    assert_eq!(lengths, IDS.map(|id| plain.users.get(id).map(|own| own.history.len())), "{when}");
}

fn delete_everything(store: &Store) {
    for id in IDS {
        apply(store, Write::DeleteUser(id.into()));
        apply(store, Write::DeleteItem(id.into()));
    }
}

/// The reference is a second store, which gets the same writes and then the import in one transaction.
fn a_staged_import_shows_all_at_once_or_never(url: &str) {
    let store = open(url).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let reference = open(&format!("sqlite://{}/reference.db", folder.path().display())).unwrap();
    let mut random = Random::keyed(&[4]);
    let mut steps = 0;
    for round in 0..15 {
        let mut file = random_file(&mut random);
        let data = dataset(&file);
        for store in [&store, &reference] {
            delete_everything(store);
        }
        for write in (0..10).map(|_| random_write(&mut random)) {
            apply(&store, write.clone());
            apply(&reference, write);
        }
        let mut replaced = BTreeSet::new();
        let last_step = if round % 3 == 0 { usize::MAX } else { 2 + random.below(12) };
        let progress = between_steps(|step| {
            let write = random_write(&mut random);
            let outcome = apply(&store, write.clone());
            assert_eq!(outcome, apply(&reference, write.clone()), "round {round}, step {step}");
            match write {
                Write::DeleteItem(_) if outcome.is_change() => _ = file.apply(write),
                Write::DeleteUser(id) | Write::PutUser(id, _) | Write::CreateUser(id, _) if outcome.is_change() => {
                    replaced.insert(id);
                }
                _ => {}
            }
            assert_holds(&store, &contents(&reference), &format!("round {round}, step {step}"));
            steps += 1;
            match step == last_step {
                // As if its process had been killed.
                true if round % 3 == 1 => std::panic::resume_unwind(Box::new(Cancelled)),
                true => Err(Cancelled),
                false => Ok(()),
            }
        });
        match catch_unwind(AssertUnwindSafe(|| store.import_in_steps(&data, 4, &progress))) {
            Ok(Ok(_)) => {
                file.users.retain(|id, _| !replaced.contains(id));
                reference.import(&dataset(&file), &Silent).unwrap();
            }
            Ok(Err(error)) => assert!(matches!(error, StoreError::Cancelled), "{error}"),
            Err(panic) => assert!(panic.is::<Cancelled>()),
        }
        let expected = contents(&reference);
        assert_holds(&store, &expected, &format!("round {round}"));
        store.clean_up_after_import().unwrap();
        assert_holds(&store, &expected, &format!("round {round}, after cleaning up"));
        let rows = ["events", "users WHERE body IS NOT NULL", "users WHERE earlier IS NOT NULL"];
        assert_eq!(rows.map(|rows| count(&store, rows)), [expected.totals().events, expected.totals().users, 0]);
    }
    assert!(steps > 100, "only {steps} steps were staged");
}

fn clicks(user: &str, ids: std::ops::Range<i64>) -> Vec<NewEvent> {
    let interaction = |id: i64| Interaction { time: Some(Time(id)), id: Some(id.to_string()), ..Interaction::of("a") };
    ids.map(|id| NewEvent { user: user.into(), interaction: interaction(id), rating: None }).collect()
}

fn file_of_clicks(count: i64) -> Dataset {
    let history = clicks("u", 0..count).into_iter().map(|event| event.interaction).collect();
    dataset(&Plain { users: [("u".into(), Profile { history, ..Profile::default() })].into(), ..Plain::default() })
}

fn an_event_that_was_also_staged_outlives_a_failed_import(url: &str) {
    let store = open(url).unwrap();
    let progress = between_steps(|_| {
        if count(&store, "events") < 500 {
            return Ok(());
        }
        let mut events = clicks("u", 0..300);
        events[7].interaction.time = Some(Time(9999));
        assert_eq!(apply(&store, Write::Events(EventBatch { events, max_items: 9 })), Outcome::Appended(300));
        Err(Cancelled)
    });
    assert!(store.import_in_steps(&file_of_clicks(2000), 250, &progress).is_err());
    assert_eq!((contents(&store).totals().events, count(&store, "events")), (300, 300));
    store.import_in_steps(&file_of_clicks(2000), 250, &Silent).unwrap();
    assert_eq!((store.probe(KEY).unwrap().head.totals.events, count(&store, "events")), (2000, 2000));
}

fn a_follower_sees_nothing_of_an_import_until_it_is_published(url: &str) {
    let store = open(url).unwrap();
    let cursor = Cursor { position: position(&store), with_users: true };
    let progress = between_steps(|step| {
        let mut events = clicks("live", step as i64..step as i64 + 1);
        events[0].interaction.item = "b".into();
        apply(&store, Write::Events(EventBatch { events, max_items: 9 }));
        let Changes { items, users, feed, .. } = store.changes_since(cursor).unwrap();
        assert_eq!((items.len(), users.unwrap().len(), feed.events.len()), (1, 1, step));
        Ok(())
    });
    store.import_in_steps(&file_of_clicks(40), 5, &progress).unwrap();
    let changes = store.changes_since(cursor).unwrap();
    assert!(changes.gap.is_none() && changes.users.is_none() && changes.items.len() == 2);
}

fn an_import_that_has_lost_a_step_stores_nothing(url: &str) {
    let store = open(url).unwrap();
    let progress = between_steps(|step| {
        if step == 4 {
            let mut transaction = transaction::Transaction::write(&store.writers).unwrap();
            transaction.head.import.as_mut().unwrap().stamp = 2;
            transaction.commit().unwrap();
        }
        Ok(())
    });
    let error = store.import_in_steps(&file_of_clicks(40), 5, &progress).unwrap_err();
    assert!(error.to_string().contains("stored nothing"), "{error}");
    assert_eq!((contents(&store), count(&store, "events")), (Plain::default(), 0));
}

on_both_databases!(
    a_staged_import_shows_all_at_once_or_never,
    an_event_that_was_also_staged_outlives_a_failed_import,
    a_follower_sees_nothing_of_an_import_until_it_is_published,
    an_import_that_has_lost_a_step_stores_nothing
);

#[test]
fn a_follower_that_is_far_behind_skips_to_the_latest_events() {
    let folder = tempfile::tempdir().unwrap();
    let store = open(&format!("sqlite://{}", folder.path().join("db").display())).unwrap();
    let cursor = Cursor { position: position(&store), with_users: true };
    apply(&store, Write::Events(EventBatch { events: clicks("a", 0..6000), max_items: 9 }));
    let Changes { users, feed, .. } = store.changes_since(cursor).unwrap();
    assert_eq!((feed.skipped, feed.events.len(), users.is_none()), (1000, 5000, true));
    assert_eq!(feed.events[4999].1.interaction.time, clicks("a", 5999..6000)[0].interaction.time);
}
