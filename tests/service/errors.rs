//! Bad input gets problem+json that names the field.

use serde_json::json;

use crate::support::Server;

#[test]
fn a_bad_body_names_its_field() {
    let server = Server::shared();
    for (path, body, status, code, naming) in [
        ("/recommend", r#"{"ratings": {"1": 5"#, 400, "malformed_json", "ratings"),
        ("/recommend", "[]", 400, "malformed_json", "object"),
        ("/recommend", "{} x", 400, "malformed_json", "trailing"),
        ("/recommend", r#"{"limt": 3}"#, 422, "unknown_field", "limt"),
        ("/recommend?limit=3", "{}", 422, "unknown_field", "limit"),
        ("/recommend", r#"{"limit": -1}"#, 422, "invalid_field", "limit"),
        ("/recommend", r#"{"limit": 10001}"#, 422, "limit_exceeded", "limits.list_length"),
        (
            "/recommend",
            r#"{"ranking": [["1"], ["2", 1]]}"#,
            422,
            "invalid_field",
            "ranking: the item \"1\" appears twice",
        ),
        ("/recommend", r#"{"ranking": "1 < 2"}"#, 422, "invalid_field", "character 3"),
        ("/recommend", r#"{"ratings": {"1": 5, "1": 4}}"#, 422, "invalid_field", "twice"),
        ("/recommend", r#"{"ratings": {"1": "NaN"}}"#, 422, "invalid_field", "ratings.1"),
        ("/recommend", r#"{"ratings": {"1": 1e999}}"#, 422, "invalid_field", "ratings.1: expected a finite number"),
        ("/recommend", r#"{"ratings": {"1": 5}, "user": "1"}"#, 422, "ambiguous_person", "user"),
        ("/recommend", r#"{"user": "nobody"}"#, 404, "unknown_user", "nobody"),
        ("/recommend", r#"{"estimator": "magic"}"#, 422, "invalid_field", "triangular"),
        ("/recommend", r#"{"among": ["1"]}"#, 422, "invalid_field", "among"),
        ("/predict", "{}", 422, "invalid_field", "items"),
        ("/predict", r#"{"items": ["01"]}"#, 404, "unknown_item", "\"01\""),
        (
            "/predict",
            r#"{"items": [1], "loss": [[0, 1], [1, 0]]}"#,
            422,
            "invalid_field",
            "loss: the matrix must have 5 rows",
        ),
        ("/predict", r#"{"items": [1], "loss": "hinge"}"#, 422, "invalid_field", "zero_one"),
        ("/predict", r#"{"items": [1], "estimator": "triangular", "among": [2, 3]}"#, 422, "invalid_field", "\"1\""),
        ("/augment", r#"{"ranking": "1 > 2", "items": [1]}"#, 422, "invalid_field", "already"),
        ("/probability", r#"{"event": []}"#, 422, "invalid_field", "event"),
        ("/probability", r#"{"event": "1 > 2", "given": ["3 > 4", "4 > 3"]}"#, 422, "impossible_condition", "given"),
        (
            "/probability",
            r#"{"event": "1 > 2", "given": "3 > 4", "ranking": "4 > 3"}"#,
            422,
            "impossible_condition",
            "given",
        ),
    ] {
        server.call("POST", path, body).assert_problem(status, code, naming);
    }
}

#[test]
fn a_bad_url_names_its_parameter() {
    let server = Server::shared();
    for (path, status, code, naming) in [
        ("/probability", 422, "invalid_field", "event"),
        ("/probability?event=1%3E%3E2", 422, "invalid_notation", "character 3"),
        ("/probability?event=1%3Ex", 404, "unknown_item", "\"x\""),
        ("/probability?event=1%3E2&evnt=1", 422, "unknown_field", "evnt"),
        ("/probability?event=1%3E2&bandwidth=0", 422, "invalid_bandwidth", "at most 1"),
        ("/probability?event=1%3E2&bandwidth=NaN&estimator=triangular", 422, "invalid_bandwidth", "finite"),
        ("/probability?event=1%3E2&bandwidth=3&estimator=triangular", 422, "invalid_bandwidth", "among"),
        ("/kernel?n=4&bandwidth=3&signed=true", 422, "invalid_bandwidth", "bandwidth"),
        ("/kernel?n=many", 422, "invalid_field", "n:"),
        ("/users/%FF", 422, "invalid_field", "id"),
        ("/stats?verbose=1", 422, "unknown_field", "verbose"),
        ("/nowhere", 404, "not_found", "/docs"),
        ("/recommend", 405, "method_not_allowed", "GET"),
    ] {
        server.call("GET", path, "").assert_problem(status, code, naming);
    }
}

#[test]
fn a_guessed_option_or_shape_does_nothing_and_gets_its_remedy() {
    let server = Server::on_database("user,item,rating\nu,a,5\nu,b,1\n", &[]);
    for path in ["/users/u", "/items/a"] {
        server.call("DELETE", &format!("{path}?dry_run=true"), "").assert_problem(422, "unknown_field", "dry_run");
        assert_eq!(server.call("GET", path, "").status, 200);
    }
    server.call("POST", "/recommend", json!({"ranking": ["a", "b"]})).assert_problem(422, "invalid_field", "a > b");
    assert_eq!(
        server.post("/import?skip-bad-rows=true&dry-run=true", "user,item,rating\nv,a,5\nv,b,x\n")["ratings"],
        1
    );
    assert_eq!(server.call("GET", "/users/v", "").status, 404);
}

#[test]
fn limits_are_settings_and_a_served_file_refuses_writes() {
    let limits = [
        ("RANKWISE_LIMITS_BODY_BYTES", "200"),
        ("RANKWISE_LIMITS_PERSON_ITEMS", "2"),
        ("RANKWISE_LIMITS_EVENT_ITEMS", "2"),
    ];
    let server = Server::on_file("a > b > c\nb > a\n", &limits);
    server.call("POST", "/recommend", " ".repeat(3_000_000)).assert_problem(413, "body_too_large", "limits.body_bytes");
    server.call("POST", "/recommend", json!({"ranking": "a > b > c"})).assert_problem(422, "limit_exceeded", "ranking");
    server.call("GET", "/probability?event=a%3Eb%3Ec", "").assert_problem(422, "limit_exceeded", "limits.event_items");
    for (method, path) in [("PUT", "/users/u"), ("DELETE", "/items/a"), ("POST", "/import"), ("POST", "/refit")] {
        server.call(method, path, "{}").assert_problem(409, "read_only", "--data");
    }
    assert_eq!(server.call("GET", "/export", "").text.lines().count(), 5);
}
