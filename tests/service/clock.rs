//! The live layer: lists that follow everybody's latest events, with no refit.

use std::time::SystemTime;

use serde_json::{Value, json};

use crate::support::{Client, Folder, KEY, Server, assert_close, eventually, ids, output, postgres};

const DAY: u64 = 86_400;
const NO_REFIT: (&str, &str) = ("RANKWISE_REFIT_DELAY_SECONDS", "3600");

fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs()
}

/// Six departments of eight items, g0i0 to g5i7. Each user took four of one department, two days ago or earlier.
fn shop() -> String {
    let mut text = String::from("user,item,time\n");
    for user in 0..300 {
        for step in 0..4 {
            let item = (user / 6 + step * (1 + 2 * (user / 48 % 4))) % 8;
            text += &format!("u{user},g{}i{item},{}\n", user % 6, now() - 62 * DAY + user * DAY / 5 + 600 * step);
        }
    }
    text
}

/// Each of `users` goes from one item to the other, within the last five minutes.
fn browse(client: &Client, users: std::ops::Range<u64>, items: [&str; 2]) {
    let mut events = Vec::new();
    for user in users {
        for (step, item) in (0..).zip(items) {
            events.push(json!({"user": format!("reader{user}"), "item": item, "time": now() - 290 + user + step}));
        }
    }
    client.post("/events", json!({"events": events}));
}

/// At one moment, so that the answer does not change while the test runs.
fn whole_list(client: &Client, history: &[&str]) -> Value {
    client.post("/recommend", json!({"history": history, "limit": 100, "time": 1_700_000_000}))
}

fn total_chance(list: &Value) -> f64 {
    list["items"].as_array().unwrap().iter().map(|entry| entry["p_pick"].as_f64().unwrap()).sum()
}

#[test]
fn an_item_first_read_minutes_ago_is_recommended_with_no_text_and_no_refit() {
    let server = Server::on_database(&shop(), &[]);
    let before = whole_list(&server, &["g0i0"]);
    browse(&server, 0..1, ["g0i0", "story"]);
    assert_eq!(whole_list(&server, &["g0i0"]), before, "one visitor moves nothing");

    browse(&server, 1..20, ["g0i0", "story"]);
    let list = whole_list(&server, &["g0i0"]);
    assert_eq!((ids(&list)[0], &list["items"][0]["reason"]), ("story", &json!("new")));
    assert_close(total_chance(&list), 1.0, 1e-4);
    assert_eq!(ids(&whole_list(&server, &["story"]))[0], "g0i0");
    assert!(ids(&whole_list(&server, &["g3i0"]))[0].starts_with("g3"));
    assert!(!ids(&server.post("/recommend", json!({"user": "reader3"}))).contains(&"story"));
    assert_eq!(ids(&server.post("/recommend", json!({"by": "popular", "history": ["g0i0"]})))[0], "story");

    assert_eq!(server.metric("fits_total"), 1.0);
    server.call("PATCH", "/items/story", json!({"hidden": true})).json();
    assert!(!ids(&whole_list(&server, &["g0i0"])).contains(&"story"));
}

#[test]
fn a_new_item_with_text_and_events_is_listed_once_and_gains_by_both() {
    let server = Server::on_database(&shop(), &[]);
    server.post("/import?kind=items", "item,title\ng4i1,Harbour lights\ng4i2,Harbour walls\ng1i1,Plain\n");
    server.post("/refit", "");
    browse(&server, 0..20, ["other", "g2i0"]);
    browse(&server, 20..40, ["g0i0", "story"]);
    let chance = |history: &str| {
        let list = whole_list(&server, &[history]);
        let mut entries = list["items"].as_array().unwrap().iter().filter(|entry| entry["item"] == "story");
        let chance = entries.next().unwrap()["p_pick"].as_f64().unwrap();
        assert!(entries.next().is_none());
        chance
    };
    let without_text = chance("g4i0");
    server.put("/items/story", json!({"title": "Harbour lights again"}));
    assert!(chance("g4i0") > 1.2 * without_text && chance("g0i0") > 0.3);
    assert_eq!(ids(&whole_list(&server, &["story"]))[0], "g0i0");
}

#[test]
fn a_rush_on_a_known_item_makes_it_popular_and_deleting_those_users_undoes_that() {
    let server = Server::on_database(&shop(), &[]);
    let before = whole_list(&server, &[]);
    let [.., last_but_one, last] = ids(&before)[..] else { panic!("{before}") };
    browse(&server, 0..60, [last, last_but_one]);
    let list = server.post("/recommend", json!({"by": "popular", "limit": 2}));
    assert!(ids(&list).contains(&last) && list["items"][0]["reason"] == "trending", "{list}");
    for user in 0..60 {
        assert_eq!(server.call("DELETE", &format!("/users/reader{user}"), "").status, 204);
    }
    assert_eq!(whole_list(&server, &[]), before);
}

#[test]
fn events_far_from_the_clock_bend_nobody_elses_list() {
    let server = Server::on_database(&shop(), &[]);
    browse(&server, 0..10, ["g0i0", "g0i1"]);
    let before = [whole_list(&server, &[]), whole_list(&server, &["g0i0"])];
    let mut events = Vec::new();
    for (users, time) in [(0..20, 1000), (20..40, 946_684_800), (40..42, now() + DAY / 2)] {
        for user in users {
            events.push(json!({"user": format!("stray{user}"), "item": "g0i0", "time": time}));
            events.push(json!({"user": format!("stray{user}"), "item": "g5i5", "time": time + 1}));
        }
    }
    server.post("/events", json!({"events": events}));
    assert_eq!([whole_list(&server, &[]), whole_list(&server, &["g0i0"])], before);
    server.call("POST", "/recommend", json!({"time": "soon"})).assert_problem(422, "invalid_field", "RFC 3339");
}

#[test]
fn old_events_that_a_merge_writes_anew_are_not_news() {
    let old: String = (0..30).map(|user| format!("old{user},gone,{}\n", now() - 400 * DAY + user)).collect();
    let server = Server::on_database(&(shop() + &old), &[]);
    let before = whole_list(&server, &[]);
    for user in 0..30 {
        server.put("/users/guest", json!({"history": [{"item": "g0i0", "event": "impression"}]}));
        server.post(&format!("/users/old{user}/merge"), json!({"from": "guest"}));
    }
    assert_eq!(whole_list(&server, &[]), before);
}

#[test]
fn new_items_tie_by_id_and_only_events_of_the_goal_count_for_it() {
    let bought = shop().replace('\n', ",purchase\n").replacen("purchase", "event", 1);
    let server = Server::on_database(&bought, &[]);
    for (item, kind) in [("zeta", "view"), ("alpha", "view"), ("sold", "purchase")] {
        let event =
            |user: u32| json!({"user": format!("{item}{user}"), "item": item, "event": kind, "time": now() - 60});
        server.post("/events", json!({"events": (0..10).map(event).collect::<Vec<_>>()}));
    }
    assert_eq!(ids(&server.post("/recommend", json!({"limit": 3}))), ["alpha", "sold", "zeta"]);
    let buying = server.post("/recommend", json!({"goal": "purchase"}));
    assert!(ids(&buying)[0] == "sold" && !ids(&buying).contains(&"alpha"), "{buying}");
}

#[test]
fn a_stranger_learns_nothing_of_a_new_item_until_it_has_enough_users() {
    let server = Server::on_database(&shop(), &[KEY]);
    let owner = server.with_key();
    browse(&owner, 10..13, ["g1i0", "g1i1"]);
    browse(&owner, 0..2, ["g0i0", "story"]);
    assert!(ids(&whole_list(&owner, &["g0i0"])).contains(&"story"));
    assert!(!ids(&whole_list(&server, &["g0i0"])).contains(&"story"));
    browse(&owner, 2..4, ["g5i0", "secret"]);
    assert_eq!(whole_list(&server, &["secret"])["unknown_items"], json!(["secret"]));
    let chance_of_g5i0 = |history: &str| {
        server.post("/recommend", json!({"history": [history], "candidates": ["g5i0"]}))["items"][0]["p_pick"].clone()
    };
    assert_eq!(chance_of_g5i0("secret"), chance_of_g5i0("story"));
    browse(&owner, 4..5, ["g0i0", "story"]);
    assert!(ids(&whole_list(&server, &["g0i0"])).contains(&"story"));
}

fn replicas_follow_the_same_events(database: &str) {
    let folder = Folder::new();
    output(&["import", &folder.write("shop", &shop()), "--database", database]);
    let full = Server::start(&["--database", database], &[NO_REFIT]);
    let start_light = || Server::start(&["--no-fit", "--database", database], &[]);
    let light = start_light();
    browse(&full, 0..10, ["g0i0", "story"]);
    browse(&light, 10..20, ["sequel", "g0i0"]);
    browse(&full, 20..24, ["g0i0", "withdrawn"]);
    assert_eq!(light.call("DELETE", "/users/reader0", "").status, 204);
    assert_eq!(full.call("DELETE", "/items/withdrawn", "").status, 204);
    let expected = whole_list(&full, &["g0i0"]);
    assert!(ids(&expected)[..2].contains(&"story") && !ids(&expected).contains(&"withdrawn"), "{expected}");
    eventually("the other replica agreed", || whole_list(&light, &["g0i0"]) == expected);

    let restarted = start_light();
    assert_eq!(whole_list(&restarted, &["g0i0"]), expected);
    let model = &restarted.get("/stats")["model"];
    assert_eq!((&model["live_events"], &model["live_events_skipped"]), (&json!(1200 + 38 + 4), &json!(0)));
    assert_eq!(full.metric("fits_total"), 1.0);
}

#[test]
fn replicas_and_a_restart_give_the_same_lists() {
    let folder = Folder::new();
    replicas_follow_the_same_events(&folder.database());
}

#[test]
#[ignore = "needs the PostgreSQL server of .ci/postgres"]
fn replicas_and_a_restart_give_the_same_lists_on_postgres() {
    replicas_follow_the_same_events(&postgres("fresh-database"));
}
