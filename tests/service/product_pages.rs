//! The rows of a product page, on invented shops whose right answer is obvious.

use serde_json::{Value, json};

use crate::support::{Client, Server, assert_close, ids};

const DAY: u64 = 86_400;

/// The events of some users, as lines of CSV. Each has an item, a kind and the seconds since the user's first.
fn customers(name: &str, count: u64, events: &[(&str, &str, u64)]) -> String {
    let mut lines = String::new();
    for user in 0..count {
        for (item, kind, seconds) in events {
            lines += &format!("{name}{user},{item},{kind},{}\n", 1_700_000_000 + 9000 * user + seconds);
        }
    }
    lines
}

fn shop(customers: &[String]) -> Server {
    Server::on_file(&format!("user,item,event,time\n{}", customers.concat()), &[])
}

fn row(client: &Client, item: &str, by: &str) -> Value {
    client.get(&format!("/items/{item}/similar?by={by}"))
}

/// Of 50 printers, 40 share an order with a cable, and 30 are followed by ink. 50 others only look at lamps.
fn printers() -> Server {
    let printer = ("printer", "purchase", 0);
    let cable = ("cable", "purchase", 0);
    shop(&[
        customers("a", 30, &[printer, cable, ("ink", "purchase", 20 * DAY), ("ink", "purchase", 40 * DAY)]),
        customers("b", 10, &[printer, cable]),
        customers("c", 10, &[printer]),
        customers("d", 50, &[("lamp", "view", 0), ("bulb", "view", 600), ("shade", "view", 3000)]),
        customers("e", 10, &[("paper", "purchase", 0)]),
    ])
}

#[test]
fn one_order_is_together_and_three_weeks_later_is_next() {
    let server = printers();
    for (by, item, support, probability) in [("together", "cable", 40, 0.8), ("next", "ink", 30, 0.6)] {
        let answer = row(&server, "printer", by);
        let entry = &answer["items"][0];
        assert_eq!((ids(&answer), &entry["support"]), (vec![item], &json!(support)));
        assert_close(entry["probability"].as_f64().unwrap(), probability, 1e-12);
        assert_close(entry["lift"].as_f64().unwrap(), 1.2, 1e-12);
    }
    assert!(row(&server, "printer", "alike")["items"][0].get("support").is_none());
    let sheet = server.call("GET", "/items/printer/similar?by=together&format=csv", "").text;
    assert!(sheet.ends_with("\"support\",\"probability\",\"lift\"\r\n\"cable\",\"\",\"\",1,40,0.8,1.2\r\n"), "{sheet}");
}

#[test]
fn together_is_what_was_bought_and_an_item_that_nobody_bought_goes_by_its_views() {
    let views = [("camera", "view", 0), ("rival", "view", 60)];
    let purchases = [("camera", "purchase", 300), ("card", "purchase", 300)];
    let server = shop(&[customers("a", 60, &[views, purchases].concat()), customers("b", 40, &views)]);
    assert_eq!(ids(&row(&server, "camera", "together")), ["card"]);
    assert_eq!(ids(&row(&server, "rival", "together"))[0], "camera");
}

#[test]
fn one_visitor_does_not_set_what_comes_next() {
    let circling: Vec<_> = (0..8).map(|step| (["tent", "junk"][step as usize % 2], "view", step)).collect();
    let server = shop(&[customers("a", 5, &[("tent", "view", 0), ("mat", "view", 600)]), customers("z", 1, &circling)]);
    for by in ["together", "next"] {
        assert_eq!(ids(&row(&server, "tent", by)), ["mat"]);
    }
}

#[test]
fn recommend_gives_the_same_rows_and_a_person_reorders_them() {
    let bought = |item, day: u64| (item, "purchase", day * DAY);
    let server = shop(&[
        customers("a", 44, &[bought("boots", 0), bought("tent", 1), bought("stove", 1), bought("map", 2)]),
        customers("b", 40, &[bought("pillow", 0), bought("tent", 1), bought("mat", 1), bought("lamp", 2)]),
    ]);
    for by in ["alike", "together", "next"] {
        let list = server.post("/recommend", json!({"item": "tent", "by": by}));
        let row = row(&server, "tent", by);
        assert_eq!(ids(&list), ids(&row));
        for field in ["similarity", "support", "probability", "lift"] {
            assert_eq!(list["items"][0][field], row["items"][0][field]);
        }
    }
    assert_eq!(ids(&server.post("/recommend", json!({"item": "tent"}))), ids(&row(&server, "tent", "alike")));

    let together = |mut request: Value| {
        request["item"] = json!("tent");
        request["by"] = json!("together");
        ids(&server.post("/recommend", request)).join(" ")
    };
    assert_eq!(together(json!({})), "stove mat");
    assert_eq!(together(json!({"history": ["pillow"], "explain": true})), "mat stove");
    assert_eq!(together(json!({"history": ["pillow"], "offset": 1})), "stove");
    assert_eq!(together(json!({"history": ["pillow"], "exclude": ["mat"]})), "stove");
    assert_eq!(together(json!({"user": "a0", "limit": 1})), "mat");
    assert!(together(json!({"user": "a0", "include_ranked": true})).contains("stove"));

    let refusal = |body: Value| server.call("POST", "/recommend", body);
    refusal(json!({"by": "together"})).assert_problem(422, "invalid_field", "need an `item`");
    refusal(json!({"item": "tent", "by": "preference"})).assert_problem(422, "invalid_field", "with an `item`");
    refusal(json!({"item": "gone"})).assert_problem(404, "unknown_item", "gone");
}
