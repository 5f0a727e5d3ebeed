//! Keeping items in step, and finding them.

use serde_json::json;

use crate::support::{Server, encoded, ids};

const DATA: &str = "user,item,rating\nu,a,5\nu,b,1\nv,b,2\n";

#[test]
fn a_patch_changes_only_the_fields_that_it_gives() {
    let server = Server::on_database(DATA, &[]);
    let mut item = json!({"item": "a", "title": "Kettle", "description": "Steel.", "tags": ["x"], "hidden": false});
    assert_eq!(server.put("/items/a", &item), item);
    let patch = |fields: &str| server.call("PATCH", "/items/a", fields);

    item["hidden"] = true.into();
    assert_eq!(patch(r#"{"hidden": true}"#).json(), item);
    assert_eq!((patch("{}").json(), server.get("/items/a")), (item.clone(), item));
    assert_eq!(ids(&server.post("/recommend", "{}")), ["b"]);

    let cleared = patch(r#"{"hidden": false, "description": null, "tags": null}"#).json();
    assert_eq!(cleared, json!({"item": "a", "title": "Kettle", "tags": [], "hidden": false}));
    assert!(ids(&server.post("/recommend", "{}")).contains(&"a"));

    patch(r#"{"hidden": null}"#).assert_problem(422, "invalid_field", "hidden");
    patch(r#"{"item": "b"}"#).assert_problem(422, "invalid_field", "differs");
    patch(&json!({"description": "x".repeat(20_000)}).to_string()).assert_problem(422, "invalid_field", "description");
    assert_eq!(server.get("/items/a"), cleared);
    server.call("PATCH", "/items/c", "{}").assert_problem(404, "unknown_item", "\"c\"");
    assert_eq!(server.call("PATCH", "/items/b", r#"{"title": "Known by its ratings"}"#).status, 200);
}

#[test]
fn if_none_match_creates_an_item_and_never_replaces_one() {
    let server = Server::on_database(DATA, &[]);
    let create = |id: &str, title: &str| {
        server.with_header("if-none-match", "*").call("PUT", &format!("/items/{id}"), json!({"title": title}))
    };
    assert_eq!(create("c", "First").status, 201);
    create("c", "Second").assert_problem(412, "already_exists", "\"c\"");
    create("a", "Rated").assert_problem(412, "already_exists", "\"a\"");
    assert_eq!(server.get("/items/c")["title"], "First");
    assert_eq!(server.call("DELETE", "/items/c", "").status, 204);
    assert_eq!(create("c", "Third").status, 201);
}

#[test]
fn search_ignores_accents_and_punctuation() {
    let server = Server::on_database(DATA, &[]);
    server.put("/items/a", json!({"title": "Misérables, Les (1995)"}));
    server.put("/items/new", json!({"title": "WALL·E (2008)"}));
    for (query, expected) in
        [("les miserables", &["a"][..]), ("wall-e", &["new"]), ("(", &["a", "new"]), ("wall les", &[])]
    {
        assert_eq!(ids(&server.get(&format!("/items?q={}", encoded(query)))), expected, "{query}");
    }
}
