//! Data at the edges gives a finite, sensible answer or a clear error.

use serde_json::json;

use crate::support::{Server, assert_close, ids, numbers};

fn chance(server: &Server, event: &str) -> f64 {
    server.post("/probability", json!({"event": event}))["probability"].as_f64().unwrap()
}

/// Every route, under both estimators, for three kinds of person. The items `a` and `b` exist.
fn assert_answers(server: &Server) {
    for estimator in ["adaptive", "triangular"] {
        for person in [json!({}), json!({"ratings": {"a": 3}}), json!({"ranking": "a"})] {
            let ask = |path: &str, field: &str, value| {
                let mut body = person.clone();
                (body["estimator"], body[field]) = (json!(estimator), value);
                server.post(path, body)
            };
            let list = ask("/recommend", "explain", json!(true));
            let picks = list["items"].as_array().unwrap().iter().map(|entry| entry["p_pick"].as_f64().unwrap());
            assert_close(picks.sum(), 1.0, 1e-5);
            assert!(
                list["items"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .all(|entry| (0.0..=1.0).contains(&entry["p_like"].as_f64().unwrap()))
            );
            assert_close(
                numbers(&ask("/predict", "items", json!(["b"]))["predictions"][0]["distribution"]).iter().sum(),
                1.0,
                1e-6,
            );
            assert_close(
                numbers(&ask("/augment", "items", json!(["b"]))["augmentations"][0]["gaps"]).iter().sum(),
                1.0,
                1e-6,
            );
            let both = ["a > b", "b > a"]
                .map(|event| ask("/probability", "event", json!(event))["probability"].as_f64().unwrap());
            assert_close(both[0] + both[1], 1.0, 1e-6);
        }
    }
    assert!(server.get("/stats")["items"].as_u64() >= Some(2));
}

#[test]
fn an_empty_database_is_ready_and_items_without_users_are_all_alike() {
    let server = Server::on_database("", &[]);
    assert_eq!(server.post("/recommend", json!({"ratings": {"a": 5}}))["items"], json!([]));
    server.call("GET", "/probability?event=a%3Eb", "").assert_problem(404, "unknown_item", "\"a\"");
    server.put("/items/a", "{}");
    server.put("/items/b", "{}");
    server.put("/users/silent", json!({"ratings": {}}));
    server.post("/refit", "");
    assert_answers(&server);
    assert_eq!(chance(&server, "a > b"), 0.5);
}

#[test]
fn one_user_is_believed() {
    let server = Server::on_file("user,item,rating\nu,a,5\nu,b,1\n", &[]);
    assert_answers(&server);
    assert!(chance(&server, "a > b") > 0.6);
}

#[test]
fn one_item_is_first_and_last() {
    let server = Server::on_file("user,item,rating\nu,a,5\nv,a,1\n", &[]);
    assert_eq!(ids(&server.post("/recommend", "{}")), ["a"]);
    assert_eq!([chance(&server, "a > *"), chance(&server, "* > a")], [1.0, 1.0]);
    assert_eq!(server.post("/recommend", json!({"ratings": {"a": 1}}))["items"], json!([]));
}

#[test]
fn when_everything_is_tied_no_order_is_favoured() {
    let rows: String = (0..90).map(|row| format!("u{},{},3\n", row / 3, ["a", "b", "c"][row % 3])).collect();
    let server = Server::on_file(&format!("user,item,rating\n{rows}"), &[]);
    assert_answers(&server);
    assert_close(chance(&server, "a > b"), 0.5, 0.05);
}

#[test]
fn when_everyone_ranks_everything_the_shares_come_back() {
    let server = Server::on_file(&("a > b > c > d\n".repeat(150) + &"d > c > b > a\n".repeat(50)), &[]);
    assert_answers(&server);
    assert_close(chance(&server, "a > d"), 0.75, 0.05);
    assert_eq!(ids(&server.post("/recommend", json!({"ranking": "c > b"}))), ["d", "a"]);
    assert_eq!(server.post("/recommend", json!({"ranking": "a > b > c > d"}))["items"], json!([]));
}

#[test]
fn the_papers_three_users_suggest_8_and_4() {
    let server = Server::on_file("1,8,9 > 4 > 2,3,7\n4 > 2,3 > 8\n4,8 > 2,6,9\n", &[]);
    let list = server.post("/recommend", json!({"ranking": "1 > 2,3,7", "limit": 2}));
    assert!(ids(&list).contains(&"8") && ids(&list).contains(&"4"), "{list}");
    assert!(chance(&server, "4 > 2") > 0.6);
    assert_eq!(server.get("/probability?event=4%3E2&given=8%3E3")["support"], 2);
}
