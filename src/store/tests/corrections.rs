//! What makes two events one, and what keeps an import or a late event from undoing a later write.

use super::*;
use crate::ranking::MAX_ID_BYTES;

fn event(item: &str, kind: Option<&str>, id: Option<&str>, time: i64) -> Interaction {
    Interaction { kind: kind.map(Into::into), id: id.map(Into::into), time: Some(Time(time)), ..Interaction::of(item) }
}

fn send(store: &Store, user: &str, events: &[Interaction], rating: Option<f64>) -> Outcome {
    let event = |interaction: &Interaction| NewEvent { user: user.into(), interaction: interaction.clone(), rating };
    apply(store, Write::Events(EventBatch { events: events.iter().map(event).collect(), max_items: 9 }))
}

fn with_history(history: &[Interaction]) -> Profile {
    Profile { history: history.to_vec(), ..Profile::default() }
}

fn history(store: &Store, id: &str) -> Vec<Interaction> {
    user(store, id, usize::MAX).unwrap().history
}

fn an_orders_number_keeps_all_its_lines_and_their_values(url: &str) {
    let store = open(url).unwrap();
    let mut random = Random::keyed(&[5]);
    // Ids of the greatest length, which do not compress.
    let mut long_id = || -> String { (0..MAX_ID_BYTES).map(|_| char::from(b'!' + random.below(90) as u8)).collect() };
    let [buyer, order, item] = [(); 3].map(|()| long_id());
    let lines = |time| {
        [("a", None, 0.1 + 0.2), (&*item, None, -1e300), ("a", Some("refund"), 5.0)]
            .map(|(item, kind, value)| Interaction { value: Some(value), ..event(item, kind, Some(&order), time) })
    };
    assert_eq!(send(&store, &buyer, &lines(1), None), Outcome::Appended(3));
    assert_eq!(send(&store, &buyer, &lines(2), None), Outcome::Appended(0));
    import(&store, [(buyer.clone(), with_history(&lines(3))), ("imported".into(), with_history(&lines(1)))]);
    apply(&store, Write::PutUser("put".into(), with_history(&[lines(1), lines(2)].concat())));
    for user in [&*buyer, "imported", "put"] {
        assert_eq!(history(&store, user), lines(1));
    }
}

fn an_import_does_not_double_a_live_event(url: &str) {
    let store = open(url).unwrap();
    // Each character is one event's id, or a dash for none.
    let line = |id: char| event("a", Some("purchase"), (id != '-').then_some(&id.to_string()), 5);
    let cases = [("1", "-", 1), ("-", "1", 1), ("1", "--", 2), ("1", "1-", 2), ("1-", "--", 2), ("1", "2", 2)];
    for (user, (live, file, expected)) in cases.into_iter().enumerate() {
        let user = user.to_string();
        let [live, file] = [live, file].map(|ids| ids.chars().map(line).collect::<Vec<_>>());
        send(&store, &user, &live, None);
        for _twice in 0..2 {
            import(&store, [(user.clone(), with_history(&file))]);
            assert_eq!(history(&store, &user).len(), expected, "case {user}");
        }
    }
}

fn an_imported_rating_replaces_only_an_earlier_one(url: &str) {
    let store = open(url).unwrap();
    send(&store, "u", &["a", "b", "c"].map(|item| event(item, Some("review"), None, 5)), Some(5.0));
    let ratings =
        |scores: [f64; 3]| Preference::Ratings(["a", "b", "c"].map(String::from).into_iter().zip(scores).collect());
    let file = with_history(&[event("a", None, None, 4), event("b", None, None, 6)]);
    import(&store, [("u".into(), Profile { preference: Some(ratings([1.0; 3])), ..file })]);
    assert_eq!(user(&store, "u", 0).unwrap().preference, Some(ratings([5.0, 1.0, 1.0])));
}

fn a_follower_gets_the_whole_history_after_a_merge_or_a_deletion(url: &str) {
    let store = open(url).unwrap();
    send(&store, "u", &[event("a", None, None, 1), event("b", None, None, 3)], None);
    send(&store, "guest", &[event("c", None, None, 2)], None);
    let merge = Write::MergeUser { id: "u".into(), from: "guest".into(), max_items: 9 };
    let delete = Write::DeleteEvents("u".into(), EventFilter { item: Some("a".into()), ..EventFilter::default() });
    for (write, changed, items) in [(merge, 2, "acb"), (delete, 1, "cb")] {
        let cursor = Cursor { position: position(&store), with_users: true };
        apply(&store, write);
        let changes = store.changes_since(cursor).unwrap();
        let records = changes.users.unwrap();
        let events = changes.feed.events;
        assert_eq!(records.len(), changed);
        assert!(records.iter().all(|record| record.cleared && record.body.is_some() == (record.id == "u")));
        assert_eq!(events.iter().map(|(_, event)| event.interaction.item.as_str()).collect::<String>(), items);
    }
}

on_both_databases!(
    an_orders_number_keeps_all_its_lines_and_their_values,
    an_import_does_not_double_a_live_event,
    an_imported_rating_replaces_only_an_earlier_one,
    a_follower_gets_the_whole_history_after_a_merge_or_a_deletion
);
