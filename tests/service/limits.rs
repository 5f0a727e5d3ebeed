//! Every field has a limit, and no stranger's request holds up another kind.

use std::io::Write;
use std::net::TcpStream;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::json;

use crate::support::{KEY, Server, eventually, generated};

const DATA: &str = "user,item,rating\nu,a,5\nu,b,1\n";

fn many(one: &str, count: usize, between: &str) -> String {
    vec![one; count].join(between)
}

#[test]
fn a_field_is_refused_at_its_limit_before_the_rest_is_read() {
    let settings = ["PERSON_ITEMS", "EVENT_ITEMS", "ASKED_ITEMS", "BATCH_EVENTS", "TAGS", "LOSS_CELLS"];
    let names = settings.map(|setting| format!("RANKWISE_LIMITS_{setting}"));
    let server = Server::on_database(DATA, &names.each_ref().map(|name| (name.as_str(), "4")));
    for (method, path, field, value, setting) in [
        ("POST", "/recommend", "ratings", r#"{"a": 1, "b": 1, "c": 1, "d": 1, "e": 1"#, "person_items"),
        ("POST", "/recommend", "ranking", r#""a > b, c | d ≺ e""#, "person_items"),
        ("POST", "/recommend", "ranking", "[[1, 2], [3], [4, 5]", "person_items"),
        ("POST", "/recommend", "comparisons", r#"["a > b", [[1], [2]], "a > b""#, "person_items"),
        ("POST", "/recommend", "history", r#"[1, 1, {"item": 1}, 1, 1"#, "person_items"),
        ("POST", "/recommend", "top", "[1, 2, 3, 4, 5", "person_items"),
        ("POST", "/recommend", "exclude", "[1, 2, 3, 4, 5", "person_items"),
        ("POST", "/recommend", "candidates", "[1, 2, 3, 4, 5", "person_items"),
        ("POST", "/recommend", "among", r#""a,b,c,d,e""#, "person_items"),
        ("POST", "/recommend", "tags", r#"["a", "a", "a", "a", "a""#, "tags"),
        ("POST", "/recommend", "exclude_tags", r#"["a", "a", "a", "a", "a""#, "tags"),
        ("POST", "/recommend", "all_tags", "[[0], [0], [0], [0], [0]", "tags"),
        ("POST", "/predict", "loss", "[[0, 1, 2], [1, 0", "loss_cells"),
        ("POST", "/predict", "loss", "[[], [], [], [], []", "loss_cells"),
        ("POST", "/augment", "items", "[1, 2, 3, 4, 5", "asked_items"),
        ("POST", "/probability", "event", r#"["a > b", "a > b > c""#, "event_items"),
        ("POST", "/probability", "given", r#""a > b > c > d > e""#, "event_items"),
        ("POST", "/events", "events", "[{}, {}, {}, {}, {}", "batch_events"),
        ("PUT", "/users/u", "history", "[1, 1, 1, 1, 1", "person_items"),
        ("PATCH", "/users/u", "ratings", r#"{"a": null, "b": 1, "c": 1, "d": 1, "e": 1"#, "person_items"),
    ] {
        // What follows is not JSON, so a refusal that came after parsing would be another.
        let reply = server.call(method, path, format!("{{\"{field}\": {value} ?"));
        reply.assert_problem(422, "limit_exceeded", &format!("{field}: it is over the limit of 4"));
        reply.assert_problem(422, "limit_exceeded", &format!("limits.{setting}"));
    }
    let at_the_limits = json!({"history": vec!["a"; 4], "tags": vec!["t"; 4], "comparisons": ["a > b", "b > a"]});
    assert_eq!(server.post("/recommend", at_the_limits)["personalised"], true);
    for (query, setting) in [("tags=a,b,c&tags=d,e", "limits.tags"), ("exclude=a,b,c,d,e", "limits.person_items")] {
        server.call("GET", &format!("/items/a/similar?{query}"), "").assert_problem(422, "limit_exceeded", setting);
    }
}

#[test]
fn texts_searches_and_fields_with_no_setting_have_limits_too() {
    let server = Server::on_file(DATA, &[]);
    let search = |words| server.call("GET", &format!("/items?q={}", many("el", words, "+")), "");
    assert_eq!(search(256).status, 200);
    search(257).assert_problem(422, "limit_exceeded", "limits.search_words");
    let long = "x".repeat(20_000);
    for path in [format!("/items?q={long}"), format!("/items?tag={long}"), format!("/pairwise?tag={long}")] {
        server.call("GET", &path, "").assert_problem(422, "invalid_field", "16384 bytes");
    }
    for body in [json!({"tags": [long]}), json!({"history": [{"item": "a", "time": long}]}), json!({&long: 1})] {
        server.call("POST", "/recommend", body).assert_problem(422, "invalid_field", "16384 bytes");
    }
    let unlisted = format!("{{\"explain\": [{}]}}", many("1", 2001, ","));
    server.call("POST", "/recommend", unlisted).assert_problem(422, "limit_exceeded", "explain");
}

#[test]
fn strangers_large_bodies_hold_up_neither_lists_nor_writes() {
    let variables = [KEY, ("RANKWISE_SERVER_IN_FLIGHT", "3"), ("RANKWISE_SERVER_CLIENT_SECONDS", "600")];
    let server = Server::on_database(DATA, &variables);
    // Of four that never finish, two use up the budget, one waits for it, and the other finds no place.
    let mut stalled = Vec::new();
    for _ in 0..4 {
        let mut stream = TcpStream::connect(&server.address).unwrap();
        stream.write_all(b"POST /recommend HTTP/1.1\r\nHost: x\r\nContent-Length: 8000000\r\n\r\n{ ").unwrap();
        stalled.push(stream);
    }
    let refusals = r#"route="/recommend",method="POST",status="503""#;
    eventually("one was refused", || server.call("GET", "/metrics", "").text.contains(refusals));
    eventually("a list was answered", || server.call("POST", "/recommend", "{}").status == 200);
    let large = " ".repeat(1_000_000) + r#"{"ratings": {"a": 1}}"#;
    assert_eq!(server.with_key().call("PUT", "/users/u", large).status, 200);
}

#[test]
fn a_full_queue_refuses_only_its_own_kind() {
    let variables = [KEY, ("RANKWISE_THREADS", "1"), ("RANKWISE_SERVER_QUEUE", "0")];
    let server = Server::on_file(&generated(300, 60, 6000), &variables);
    let is_done = AtomicBool::new(false);
    let others = [
        ("GET", "/leaderboard?top=3", ""),
        ("GET", "/probability?event=1%3E*", ""),
        ("GET", "/items?q=1", ""),
        ("GET", "/items/1/similar", ""),
        ("POST", "/recommend", r#"{"limit": 60, "explain": true}"#),
    ];
    // A refused question is never cached, so it shows whether the queue is full.
    let is_full = || server.call("GET", "/rules?top=0", "").status == 503;
    let mut statuses = Vec::new();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for seed in (0..).take_while(|_| !is_done.load(Ordering::Relaxed)) {
                server.call("GET", &format!("/rules?top=60&limit=1000&seed={seed}"), "");
            }
        });
        eventually("the queue of rules was full throughout", || {
            if !is_full() {
                return false;
            }
            statuses = others.map(|(method, path, body)| server.call(method, path, body).status).to_vec();
            statuses.push(server.with_key().call("GET", "/rules?top=4", "").status);
            is_full()
        });
        is_done.store(true, Ordering::Relaxed);
    });
    assert_eq!(statuses, [200; 6]);
}
