//! POST /events, stored histories and comparisons, and GET /users.

use serde_json::{Value, json};

use crate::support::{Client, Server, eventually};

const RATINGS: &str = "user,item,rating\nu,a,5\nu,b,1\nv,a,1\nv,c,2\n";

fn send(client: &Client, events: Value) -> Value {
    client.post("/events", json!({"events": events}))
}

fn items(client: &Client, user: &str) -> String {
    let user = client.get(&format!("/users/{user}"));
    user["history"].as_array().into_iter().flatten().map(|entry| entry["item"].as_str().unwrap()).collect()
}

#[test]
fn late_events_fall_into_place_and_retries_are_stored_once() {
    let server = Server::on_database("", &[]);
    let batch = json!([
        {"user": "ada", "item": "c", "event": "view", "time": 300},
        {"user": "ada", "item": "b", "time": "1970-01-01T00:05:00Z", "count": 2},
        {"user": "ada", "item": "d", "id": "click-1"},
    ]);
    assert_eq!(send(&server, batch.clone()), json!({"stored": 3, "duplicates": 0}));
    assert_eq!(send(&server, batch), json!({"stored": 0, "duplicates": 3}));
    send(
        &server,
        json!([{"user": "ada", "item": "a", "time": 100}, {"user": "ada", "item": "e"}, {"user": "ada", "item": "e"}]),
    );
    assert_eq!(items(&server, "ada"), "acbdee");
    assert_eq!(
        server.get("/users/ada")["history"][2],
        json!({"item": "b", "time": "1970-01-01T00:05:00Z", "count": 2})
    );
    let stats = server.get("/stats");
    assert_eq!([&stats["users"], &stats["items"], &stats["events"]], [1, 5, 6]);
}

#[test]
fn the_latest_rating_in_time_stays() {
    let server = Server::on_database(RATINGS, &[]);
    for (time, rating) in [(200, 2), (300, 3), (100, 1), (200, 2)] {
        send(&server, json!([{"user": "u", "item": "a", "time": time, "rating": rating}]));
    }
    assert_eq!(server.get("/users/u")["ratings"], json!({"a": 3, "b": 1}));
}

#[test]
fn a_bad_event_is_named_and_nothing_of_its_batch_is_stored() {
    let server = Server::on_database("", &[("RANKWISE_LIMITS_BATCH_EVENTS", "2")]);
    server.put("/users/ranker", json!({"ranking": "a > b"}));
    let (before, good) = (server.call("GET", "/export", "").text, json!({"user": "new", "item": "new"}));
    for (bad, status, code, named) in [
        (json!({"user": "u", "item": "a", "time": "yesterday"}), 422, "invalid_field", "events[1].time"),
        (json!({"user": "u", "item": "a", "time": 1772355600000_i64}), 422, "invalid_field", "events[1].time"),
        (json!({"user": "u", "item": "a", "count": 0}), 422, "invalid_field", "events[1].count"),
        (json!({"user": "u", "item": "a", "event": ""}), 422, "invalid_field", "events[1].event"),
        (json!({"item": "a"}), 422, "invalid_field", "events[1]"),
        (json!({"user": "u", "item": "a", "kind": "view"}), 422, "unknown_field", "events[1]"),
        (json!({"user": "ranker", "item": "a", "rating": 3}), 409, "user_has_ranking", "events[1].rating"),
    ] {
        server.call("POST", "/events", json!({"events": [good, bad]})).assert_problem(status, code, named);
    }
    server.call("POST", "/events", json!({"events": [good, good, good]})).assert_problem(
        422,
        "limit_exceeded",
        "batch_events",
    );
    assert_eq!(server.call("GET", "/export", "").text, before);
}

#[test]
fn a_profile_comes_back_as_it_was_put_and_deletions_reach_into_it() {
    let server = Server::on_database(RATINGS, &[]);
    let history = json!(["a", {"item": "b", "event": "buy", "time": "2026-03-01T09:00:00Z", "id": "1"}, "a"]);
    let profile =
        json!({"ratings": {"a": 4}, "history": history, "comparisons": [[["a"], ["b"]], [["c"], ["a", "b"]]]});
    let creator = server.with_header("If-None-Match", "*");
    assert_eq!(creator.put("/users/w", &profile), profile);
    creator.call("PUT", "/users/w", json!({"history": []})).assert_problem(412, "already_exists", "\"w\"");
    assert_eq!((server.get("/users/w"), &server.get("/stats")["comparisons"]), (profile, &json!(2)));

    server.call("DELETE", "/items/b", "");
    assert_eq!(
        server.get("/users/w"),
        json!({"ratings": {"a": 4}, "history": ["a", "a"], "comparisons": [[["c"], ["a"]]]})
    );
    server.call("DELETE", "/users/w", "");
    send(&server, json!([{"user": "w", "item": "c"}]));
    assert_eq!((items(&server, "w"), &server.get("/stats")["events"]), ("c".into(), &json!(1)));
}

#[test]
fn events_older_than_the_setting_go_with_the_next_fit() {
    let server = Server::on_database(RATINGS, &[("RANKWISE_EVENTS_KEEP_DAYS", "30")]);
    send(&server, json!([{"user": "u", "item": "a", "time": 100}, {"user": "u", "item": "b"}]));
    server.post("/refit", "");
    assert_eq!((items(&server, "u"), server.metric("events")), ("b".into(), 1.0));
}

#[test]
fn a_robot_is_stored_whole_but_fitted_in_part_and_a_steady_stream_does_not_put_refits_off() {
    let server =
        Server::on_database(RATINGS, &[("RANKWISE_EVENTS_PER_USER", "5"), ("RANKWISE_REFIT_DELAY_SECONDS", "0.2")]);
    let mut sent = 0;
    eventually("two refits came during the stream", || {
        send(&server, json!([{"user": "robot", "item": "a"}, {"user": "robot", "item": "b"}]));
        sent += 2;
        server.metric("fits_total") >= 3.0 && server.metric("events") == 5.0
    });
    assert_eq!(items(&server, "robot").len(), sent);
}

#[test]
fn user_ids_come_in_pages() {
    let text = "user,item,rating\nc,1,5\na,1,4\nb,1,3\n";
    for server in [Server::on_database(text, &[]), Server::on_file(text, &[])] {
        assert_eq!(server.get("/users?limit=2"), json!({"users": ["a", "b"], "total": 3, "next": "b"}));
        for rest in ["/users?after=b", "/users?offset=2", "/users?after=aa&offset=1&limit=1"] {
            assert_eq!(server.get(rest), json!({"users": ["c"], "total": 3, "next": null}));
        }
    }
}

#[test]
fn items_are_one_event_each_at_one_time_and_count_towards_the_limit() {
    let server = Server::on_database("", &[("RANKWISE_LIMITS_BATCH_EVENTS", "4")]);
    let basket = json!({"user": "u", "items": ["a", "b", 3], "event": "purchase"});
    assert_eq!(send(&server, json!([basket, {"user": "u", "item": "d"}])), json!({"stored": 4, "duplicates": 0}));
    let history = &server.get("/users/u")["history"];
    assert_eq!(items(&server, "u"), "ab3d");
    assert!(history[0]["time"] == history[2]["time"] && history[2]["time"] != history[3]["time"]);

    server.put("/users/ranker", json!({"ranking": "a > b"}));
    for (bad, status, code, named) in [
        (json!({"user": "u", "items": ["a", "b"]}), 422, "limit_exceeded", "batch_events"),
        (json!({"user": "u", "items": []}), 422, "invalid_field", "events[1].items"),
        (json!({"user": "u", "items": ["a"], "item": "a"}), 422, "invalid_field", "exactly one"),
        (json!({"user": "u"}), 422, "invalid_field", "events[1].item"),
        (json!({"user": "ranker", "items": ["a"], "rating": 3}), 409, "user_has_ranking", "events[1].rating"),
    ] {
        server.call("POST", "/events", json!({"events": [basket, bad]})).assert_problem(status, code, named);
    }
}

#[test]
fn an_item_whose_events_expired_is_not_promoted_as_new() {
    let mut lines = String::new();
    for item in ["a", "b", "c", "gone", "new"] {
        lines += &format!("{}\n", json!({"item": item, "title": format!("Green tea {item}"), "tags": ["tea"]}));
    }
    for user in 0..30 {
        let history = json!([["a", "b"], ["b", "c"], ["c", "a"]][user % 3]);
        lines += &format!("{}\n", json!({"user": user, "history": history}));
        lines += &format!("{}\n", json!({"user": 100 + user, "history": [{"item": "gone", "time": 1_000_000_000}]}));
    }
    let check = |server: &Server| {
        server.post("/refit", "");
        let list = server.post("/recommend", json!({"history": ["a"], "candidates": ["gone", "new"]}));
        let [new, gone] = [0, 1].map(|at| list["items"][at]["p_pick"].as_f64().unwrap());
        assert!(list["items"][0]["item"] == "new" && new > 2.0 * gone, "{list}");
    };
    lines += &json!({"item": "other", "title": "Red paint"}).to_string();
    let server = Server::on_database(&lines, &[("RANKWISE_EVENTS_KEEP_DAYS", "90")]);
    check(&server);
    server.put("/items/gone", json!({"title": "Green tea again", "tags": ["tea"]}));
    check(&server);
    check(&Server::on_database(&server.call("GET", "/export", "").text, &[]));
}
