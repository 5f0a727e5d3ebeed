//! Writes, and how the live model follows them.

use serde_json::json;

use crate::support::{Server, encoded, eventually, generated, ids};

#[test]
fn a_users_next_request_reflects_their_write_without_a_refit() {
    let server = Server::on_database(&generated(60, 30, 600), &[]);
    let id = "0/7 ,>+&é\0";
    let path = format!("/users/{}", encoded(id));
    let same_as_inline =
        |person| assert_eq!(server.post("/recommend", json!({"user": id})), server.post("/recommend", person));

    assert_eq!(server.call("PUT", &path, json!({"ratings": {"1": 5, "2": 1.5}})).status, 201);
    same_as_inline(json!({"ratings": {"1": 5, "2": 1.5}}));
    let merged = json!({"ratings": {"2": 1.5, "3": 4}});
    assert_eq!(server.call("PATCH", &path, json!({"ratings": {"1": null, "3": 4}})).json(), merged);
    assert_eq!(server.get(&path), merged);
    same_as_inline(merged);
    assert_eq!(server.put(&path, json!({"ranking": "2 > 3,1"})), json!({"ranking": [["2"], ["3", "1"]]}));
    same_as_inline(json!({"ranking": "2 > 3,1"}));
    server.call("PATCH", &path, json!({"ratings": {"1": 2}})).assert_problem(409, "user_has_ranking", "PUT");
    assert_eq!((server.get("/stats")["ratings"].as_u64(), server.metric("fits_total")), (Some(603), 1.0));
}

#[test]
fn hidden_and_deleted_items_leave_every_list_at_once() {
    let server = Server::on_database(&generated(60, 30, 600), &[]);
    let before = server.post("/recommend", "{}");
    let [hidden, deleted, third] = ids(&before)[..3].try_into().unwrap();
    server.put(&format!("/items/{hidden}"), json!({"title": "Quiet Harbour", "hidden": true}));
    assert_eq!(server.call("DELETE", &format!("/items/{deleted}"), "").status, 204);
    for _before_and_after_a_refit in 0..2 {
        let list = server.post("/recommend", json!({"candidates": [hidden, deleted, third]}));
        assert_eq!((ids(&list), &list["unknown_items"]), (vec![third], &json!([deleted])));
        assert_eq!(server.get("/items")["total"], 28);
        assert_eq!(ids(&server.get("/items?q=harb+QUIET&include_hidden=true")), [hidden]);
        server.call("GET", &format!("/items/{deleted}"), "").assert_problem(404, "unknown_item", deleted);
        server.post("/refit", "");
    }
}

#[test]
fn a_deletion_schedules_the_refit_that_forgets_the_user_and_meets_new_items() {
    let server =
        Server::on_database("user,item,rating\nu,a,5\nu,b,1\nv,a,1\nv,b,2\n", &[("RANKWISE_REFIT_DELAY_SECONDS", "0")]);
    assert_eq!(server.call("DELETE", "/users/u", "").status, 204);
    server.call("GET", "/users/u", "").assert_problem(404, "unknown_user", "\"u\"");
    assert!(!server.call("GET", "/export", "").text.contains("\"u\""));
    eventually("the model forgot them", || server.get("/probability?event=a%3Eb")["support"] == 1);
    server.put("/users/w", json!({"ranking": "c > a"}));
    eventually("the new item entered", || ids(&server.post("/recommend", "{}")).contains(&"c"));
}

#[test]
fn an_import_is_all_or_nothing_and_an_export_gives_everything_back() {
    let (server, copy) = (Server::on_database("", &[]), Server::on_database("", &[]));
    server.call("POST", "/import", "user,item,rating\nu,a,5\nu,b,bad\n").assert_problem(
        422,
        "unreadable_data",
        "line 3",
    );
    assert_eq!(server.post("/import?dry_run=true", "user,item,rating\nu,a,5\n")["ratings"], 1);
    assert_eq!(server.call("GET", "/export", "").text, "");

    assert_eq!(server.post("/import?missing=0", "user;item;rating\n007;a;4,5\n007;b;0\n7;b;2\n")["ratings"], 2);
    server.post("/import?kind=items", "item,title,genres\na,\"A, \"\"quoted\"\"\",x|y\n");
    server.put("/items/unranked", json!({"hidden": true}));
    server.put("/users/orderly", json!({"ranking": "b > a"}));
    let export = server.call("GET", "/export", "").text;
    assert_eq!(export.lines().count(), 6);
    copy.post("/import", &export);
    assert_eq!(copy.call("GET", "/export", "").text, export);
    assert_eq!(copy.post("/refit", "")["model_version"], server.post("/refit", "")["model_version"]);
}
