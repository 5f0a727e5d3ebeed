//! Orders, backups, late events, deletions of events, and merges.

use serde_json::{Value, json};

use crate::support::{Client, Folder, Server, eventually, ids};

fn send(client: &Client, events: Value) -> Value {
    client.post("/events", json!({"events": events}))
}

#[test]
fn an_orders_lines_share_its_id_and_value_and_can_be_deleted_by_them() {
    let server = Server::on_database("", &[]);
    let order = json!([{"user": "u", "items": ["a", "b"], "event": "purchase", "id": "order-1", "value": 19}]);
    assert_eq!(send(&server, order.clone()), json!({"stored": 2, "duplicates": 0}));
    assert_eq!(send(&server, order), json!({"stored": 0, "duplicates": 2}));
    assert_eq!(server.get("/users/u")["history"][1]["value"], 9.5);
    send(&server, json!([{"user": "u", "item": "a", "event": "view"}]));

    let delete = |path: &str| server.call("DELETE", path, "");
    for (query, deleted) in [("id=order-1&item=a", 1), ("id=order-1&item=a", 0), ("event=view", 1)] {
        assert_eq!(delete(&format!("/users/u/events?{query}")).json(), json!({"deleted": deleted}));
    }
    assert_eq!(server.get("/users/u")["history"][0]["value"], 9.5);
    assert_eq!(server.get("/stats")["events"], 1);
    delete("/users/u/events").assert_problem(422, "invalid_field", "`item`, `event` or `id`");
    delete("/users/u/events?item=").assert_problem(422, "invalid_field", "item");
    delete("/users/u/events?kind=view").assert_problem(422, "unknown_field", "kind");
    delete("/users/nobody/events?item=a").assert_problem(404, "unknown_user", "nobody");
}

#[test]
fn a_backup_knows_which_events_gave_a_rating() {
    let server = Server::on_database("", &[]);
    let review =
        |item, rating, time| json!({"user": "u", "item": item, "event": "review", "rating": rating, "time": time});
    send(&server, json!([review("a", 5, 300), review("b", 5, 100), {"user": "u", "item": "b", "time": 300}]));
    let backup = server.call("GET", "/export", "").text;
    let restored = Server::on_database(&backup, &[]);
    assert_eq!(restored.call("GET", "/export", "").text, backup);
    send(&restored, json!([review("a", 1, 200), review("b", 1, 200)]));
    assert_eq!(restored.get("/users/u")["ratings"], json!({"a": 5, "b": 1}));
}

#[test]
fn a_late_event_does_not_put_a_deleted_item_back_on_the_lists() {
    let server = Server::on_database("user,item\nu,a\nu,b\nv,a\nv,b\n", &[]);
    server.call("DELETE", "/items/b", "");
    server.post("/refit", "");
    send(&server, json!([{"user": "w", "item": "b"}]));
    server.post("/refit", "");
    assert_eq!(ids(&server.post("/recommend", "{}")), ["a"]);
    server.put("/items/b", "{}");
    assert_eq!(ids(&server.post("/recommend", "{}")), ["a", "b"]);
}

#[test]
fn a_merge_moves_everything_once_and_reaches_a_replica() {
    let folder = Folder::new();
    let start = || Server::start(&["--database", &folder.database()], &[("RANKWISE_REFIT_DELAY_SECONDS", "3600")]);
    let server = start();
    let both = json!({"item": "c", "time": "2026-03-01T09:00:00Z"});
    server.put("/users/ada", json!({"ratings": {"a": 5}, "top": ["a"], "history": ["a", both]}));
    let guest = json!({
        "ratings": {"a": 1, "b": 2}, "top": ["b", "a"], "history": ["a", "d", both], "comparisons": ["a > b"]
    });
    server.put("/users/guest", guest);
    server.put("/users/ranker", json!({"ranking": "a > e"}));
    server.post("/refit", "");
    let replica = start();

    let merge = |user: &str, from: &str| server.call("POST", &format!("/users/{user}/merge"), json!({"from": from}));
    merge("ada", "ada").assert_problem(422, "invalid_field", "themselves");
    merge("ranker", "guest").assert_problem(409, "user_has_ranking", "ranking");
    assert_eq!(merge("ada", "guest").json(), json!({"events": 2, "duplicates": 1, "ratings": 4, "comparisons": 1}));
    assert_eq!(merge("ada", "guest").json(), json!({"events": 0, "duplicates": 0, "ratings": 0, "comparisons": 0}));
    let merged = json!({
        "ratings": {"a": 5, "b": 2}, "top": ["a", "b"], "history": ["a", "a", "d", both],
        "comparisons": [[["a"], ["b"]]]
    });
    assert_eq!(server.get("/users/ada"), merged);
    let list = |client: &Client, user| client.call("POST", "/recommend", json!({"user": user}));
    eventually("the replica lost the guest", || list(&replica, "guest").status == 404);
    assert_eq!(ids(&list(&replica, "ada").json()), ["e"]);

    merge("new", "ada").json();
    assert_eq!((server.get("/users/new"), &server.get("/stats")["users"]), (merged, &json!(2)));
}
