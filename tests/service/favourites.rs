//! A person's `top`, inline and stored.

use serde_json::{Value, json};

use crate::support::{Server, assert_close, generated, numbers};

fn with(mut body: Value, more: &Value) -> Value {
    body.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    body
}

#[test]
fn augment_places_an_item_in_the_list_as_probability_does() {
    let server = Server::shared();
    for person in [json!({"top": ["3", 1, "unheard of", "2"]}), json!({"top": [3, 1, 2], "ratings": {"1": 5, "4": 2}})]
    {
        let answer = server.post("/augment", with(json!({"items": ["8"]}), &person));
        assert_eq!((&answer["ranking"], &answer["personalised"]), (&json!([["3"], ["1"], ["2"]]), &json!(true)));
        let gaps = numbers(&answer["augmentations"][0]["gaps"]);
        let between = server.post("/probability", with(json!({"event": "1 > 8 > 2"}), &person));
        assert_close(between["probability"].as_f64().unwrap(), gaps[2], 1e-6);
        assert!(gaps[3] > 0.5, "{gaps:?}");

        let list = server.post("/recommend", with(json!({"candidates": ["1", "2", "3", "8"]}), &person));
        assert_eq!(crate::support::ids(&list), ["8"]);
    }
}

#[test]
fn without_scores_the_levels_are_its_places_and_one_for_the_rest() {
    let server = Server::on_file(&"a > b > c > d\n".repeat(30), &[]);
    let answer = server.post("/predict", json!({"top": ["a", "b"], "items": ["b", "d"]}));
    assert_eq!((&answer["levels"], &answer["predictions"][0]["own"]), (&json!([1, 2, 3]), &json!(2)));
    assert_eq!(answer["predictions"][1]["level"], 3);
}

#[test]
fn a_list_that_cannot_be_read_is_refused() {
    let server = Server::on_database(&generated(20, 10, 100), &[("RANKWISE_LIMITS_PERSON_ITEMS", "3")]);
    for (method, path) in [("POST", "/recommend"), ("PUT", "/users/ada")] {
        let refused = |body: Value| server.call(method, path, body);
        refused(json!({"top": ["1", "2", 1]})).assert_problem(422, "invalid_field", "twice");
        refused(json!({"top": "1 > 2"})).assert_problem(422, "invalid_field", "top");
        refused(json!({"top": ["1"], "ranking": "2 > 3"})).assert_problem(422, "ambiguous_person", "top");
        refused(json!({"top": [1, 2, 3, 4]})).assert_problem(422, "limit_exceeded", "person_items");
    }
    server.call("POST", "/augment", json!({"top": [1], "items": [1]})).assert_problem(422, "invalid_field", "already");
}

#[test]
fn a_stored_list_survives_a_patch_a_refit_and_an_export() {
    let server = Server::on_database(&generated(60, 12, 500), &[]);
    let ada = json!({"ratings": {"4": 2}, "top": ["3", "1", "2"]});
    server.put("/users/ada", json!({"top": [3, 1, 2]}));
    server.put("/users/bo", json!({"top": ["new"]}));
    assert_eq!(server.call("PATCH", "/users/ada", json!({"ratings": {"4": 2}})).json(), ada);
    let placed =
        |person: &Value| server.post("/augment", with(json!({"items": ["8"]}), person))["augmentations"].take();
    for _ in 0..2 {
        assert_eq!(placed(&json!({"user": "ada"})), placed(&ada));
        assert_eq!(placed(&json!({"user": "ada", "top": ["5"]})), placed(&json!({"ratings": {"4": 2}, "top": ["5"]})));
        server.post("/refit", "");
    }

    let export = server.call("GET", "/export", "").text;
    for copy in [Server::on_database(&export, &[]), Server::on_file(&export, &[])] {
        assert_eq!((copy.get("/users/ada"), copy.get("/users/bo")), (ada.clone(), json!({"top": ["new"]})));
        assert_eq!(copy.get("/stats")["ratings"], server.get("/stats")["ratings"]);
    }

    server.post("/import", r#"{"user": "ada", "ratings": {"5": 1}}"#);
    assert_eq!(server.call("DELETE", "/items/1", "").status, 204);
    assert_eq!(server.get("/users/ada")["top"], json!(["3", "2"]));
    server.post("/import", r#"{"user": "ada", "top": ["7"]}"#);
    assert_eq!(server.get("/users/ada"), json!({"ratings": {"4": 2, "5": 1}, "top": ["7"]}));
}

#[test]
fn a_column_called_top_is_not_a_list_of_favourites() {
    let server = Server::on_file(r#"{"user": "ada", "item": "a", "rating": 4, "top": ["x"]}"#, &[]);
    assert_eq!(server.get("/users/ada"), json!({"ratings": {"a": 4}}));
    let server = Server::on_file(r#"{"user": "ada", "ratings": {"a": 4}, "top": true}"#, &[]);
    assert_eq!(server.get("/users/ada"), json!({"ratings": {"a": 4}}));
}
