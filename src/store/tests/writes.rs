//! What a write, an expiry and an export set off.

use super::*;

const DAY: i64 = 86_400_000_000;

fn only_what_a_fit_reads_raises_the_models_revision(url: &str) {
    let store = open(url).unwrap();
    let item = |title: &str, hidden| Item { title: Some(title.into()), hidden, ..Item::default() };
    let put_item = |title, hidden| Write::PutItem("a".into(), item(title, hidden));
    let put_user = |time| Write::PutUser("u".into(), timed([time]));
    let rate = |score| Write::PatchUser { id: "u".into(), ratings: vec![("a".into(), Some(score))], max_items: 9 };
    for (write, rises) in [
        (put_item("Kettle", false), [1, 1]),
        (put_item("Kettle", false), [0, 0]),
        (put_item("Kettle", true), [1, 0]),
        (put_item("Pot", true), [1, 1]),
        (put_user(1), [1, 1]),
        (put_user(1), [0, 0]),
        (put_user(2), [1, 1]),
        (rate(4.0), [1, 1]),
        (rate(4.0), [0, 0]),
    ] {
        let before = position(&store);
        assert!(apply(&store, write.clone()).is_change());
        let after = position(&store);
        assert_eq!(
            [after.revision - before.revision, after.model_revision - before.model_revision],
            rises,
            "{write:?}"
        );
    }
    let before = position(&store);
    assert_eq!(store.import(&store.load(EVERYTHING, &Silent).unwrap().data, &Silent).unwrap(), before);
}

fn old_events_go_with_the_users_who_had_nothing_else(url: &str) {
    let store = open(url).unwrap();
    let [old, recent] = [10_000 * DAY, 20_000 * DAY];
    let rater = |times: &[i64]| Profile {
        preference: Some(Preference::Ranking(vec![vec!["a".into()]])),
        ..timed(times.to_vec())
    };
    let untimed = Profile { history: vec![Interaction::of("a")], ..Profile::default() };
    let steps = timed([0, 1_000_000, 2_000_000]);
    let users = [
        ("active", timed([old, recent]), Some(timed([recent]))),
        ("emptied", timed([-DAY, old]), None),
        ("rater", rater(&[old]), Some(rater(&[]))),
        ("steps", steps.clone(), Some(steps)),
        ("untimed", untimed.clone(), Some(untimed)),
    ];
    import(&store, users.iter().map(|(id, before, _)| (id.to_string(), before.clone())));
    assert_eq!(store.expire_events(Time(recent)).unwrap(), 4);
    let left = contents(&store);
    assert_eq!(left.users, users.into_iter().filter_map(|(id, _, after)| Some((id.to_owned(), after?))).collect());
    assert_eq!(store.probe(KEY).unwrap().head.totals, left.totals());
}

fn a_deletion_is_scrubbed_even_if_the_user_has_come_back(url: &str) {
    let store = open(url).unwrap();
    let save = || store.save_model(&label(position(&store)), b"model", Durability::Cache).unwrap();
    apply(&store, Write::PutUser("u".into(), timed([1])));
    assert_eq!(save(), Saved::Yes { forgot_deletions: false });
    apply(&store, Write::DeleteUser("u".into()));
    apply(&store, Write::PutUser("u".into(), timed([2])));
    assert_eq!([save(), save()], [true, false].map(|forgot_deletions| Saved::Yes { forgot_deletions }));
}

fn the_latest_of_many_events_at_one_time_are_read(url: &str) {
    let store = open(url).unwrap();
    let history = |items: std::ops::Range<u32>| items.map(|item| Interaction::of(item.to_string())).collect::<Vec<_>>();
    import(&store, [("u".into(), Profile { history: history(0..50), ..Profile::default() })]);
    // These overflow the scan of the index, so their user is looked up instead.
    let many = events::PAGE_ROWS as u32;
    import(&store, [("v".into(), Profile { history: history(0..many), ..Profile::default() })]);
    let data = store.load(LoadPlan { events_per_user: 5, budget: None }, &Silent).unwrap().data;
    assert_eq!(data.profile(1).history, history(many - 5..many));
    assert_eq!([data.profile(0).history, user(&store, "u", 5).unwrap().history], [history(45..50), history(45..50)]);
}

on_both_databases!(
    only_what_a_fit_reads_raises_the_models_revision,
    old_events_go_with_the_users_who_had_nothing_else,
    a_deletion_is_scrubbed_even_if_the_user_has_come_back,
    the_latest_of_many_events_at_one_time_are_read
);

#[tokio::test]
async fn a_stalled_export_lets_go_of_a_growing_log_and_stays_whole() {
    let folder = tempfile::tempdir().unwrap();
    let store = open(&format!("sqlite://{}/test.db", folder.path().display())).unwrap();
    let users = 10 * records::PAGE_RECORDS;
    import(&store, (0..users).map(|user| (user.to_string(), timed([1]))));
    let mut export = store.export().await.unwrap();
    apply(&store, Write::DeleteUser("999".into()));
    assert!(!store.empty_log().unwrap(), "the export holds the log");

    let description = Some("x".repeat(driver::SqliteConnection::USUAL_LOG_BYTES as usize));
    apply(&store, Write::PutItem("large".into(), Item { description, ..Item::default() }));
    assert!((0..600).any(|_| store.empty_log().unwrap()), "the export still holds the log");
    let mut lines = 0;
    while let Some(page) = export.next().await.unwrap() {
        lines += page.lines().count();
    }
    assert_eq!(lines, 1 + users);
}
