//! What a shop's pages ask for: lists from events, their filters, new items, and lists of users.

use serde_json::{Value, json};

use crate::support::{Folder, Server, ids, output};

const SHELVES: [&str; 3] = ["tea", "paint", "chess"];

/// Three shelves of twelve items. Each customer buys four neighbours from one shelf, in order.
fn shop() -> String {
    let mut lines = Vec::new();
    for (number, shelf) in SHELVES.iter().enumerate() {
        for at in 0..12 {
            let tags = [*shelf, ["small", "large"][at % 2]];
            lines.push(
                json!({"item": format!("{shelf}{at}"), "title": format!("Fine {shelf} no{number}{at}"), "tags": tags}),
            );
        }
        for customer in 0..36 {
            let history: Vec<String> = (0..4).map(|step| format!("{shelf}{}", (customer + step) % 12)).collect();
            lines.push(json!({"user": format!("{shelf} fan {customer}"), "history": history}));
        }
    }
    lines.iter().map(|line| format!("{line}\n")).collect()
}

fn users(answer: &Value) -> Vec<&str> {
    answer["users"].as_array().unwrap().iter().map(|entry| entry["user"].as_str().unwrap()).collect()
}

#[test]
fn a_history_leads_to_what_comes_next_and_claims_no_liking() {
    let server = Server::on_file(&shop(), &[]);
    let answer = server
        .post("/recommend", json!({"history": ["tea3", {"item": "tea4", "event": "view"}, "gone"], "explain": true}));
    let first = &answer["items"][0];
    assert_eq!(
        (&first["item"], &first["reason"], &first["p_like"]),
        (&json!("tea5"), &json!("often next"), &Value::Null)
    );
    assert_eq!((&first["because"][0]["item"], &first["score"]), (&json!("tea4"), &first["p_pick"]));
    assert_eq!((&answer["personalised"], &answer["unknown_items"]), (&json!(true), &json!(["gone"])));

    // Times, not places in the array, say what came last.
    let history = json!([{"item": "tea8", "time": 2000}, {"item": "tea1", "time": 1000}]);
    assert_eq!(ids(&server.post("/recommend", json!({"history": history})))[0], "tea9");
    // The present visit adds to a stored user for one request.
    let stored = || server.post("/recommend", json!({"user": "tea fan 0"}));
    let before = stored();
    assert_eq!(ids(&server.post("/recommend", json!({"user": "tea fan 0", "history": ["tea7", "tea8"]})))[0], "tea9");
    assert_eq!((ids(&before)[0], &before), ("tea4", &stored()));

    let refusal = |body: Value| server.call("POST", "/recommend", body);
    refusal(json!({"history": ["tea1"], "estimator": "triangular"})).assert_problem(
        422,
        "no_order",
        "needs ratings or a ranking",
    );
    refusal(json!({"by": "preference"})).assert_problem(422, "no_order", "events alone");
    assert!(refusal(json!({"history": ["tea1", {"item": "tea2", "count": 0}]})).text.contains("history[1]"));
    assert!(refusal(json!({"history": [{"item": "tea2", "time": "soon"}]})).text.contains("RFC 3339"));
    refusal(json!({"user": "stranger"})).assert_problem(404, "unknown_user", "stranger");
    assert_eq!(refusal(json!({"user": "stranger", "fallback": true})).json(), refusal(json!({})).json());
}

#[test]
fn filters_and_pages_change_no_figures_and_never_overlap() {
    let server = Server::on_file(&shop(), &[]);
    let list = |mut extra: Value| {
        extra["history"] = json!(["tea3"]);
        server.post("/recommend", extra)["items"].as_array().unwrap().clone()
    };
    let (full, large_tea) = (list(json!({"limit": 99})), list(json!({"all_tags": ["tea", "large"]})));
    assert!(large_tea.len() == 5 && large_tea.iter().all(|entry| full.contains(entry)));
    assert_eq!(list(json!({"all_tags": true, "tags": ["tea", "large"]})), large_tea);
    assert_eq!((list(json!({"min_ratings": 12})).len(), list(json!({"min_ratings": 13})).len()), (10, 0));
    let varied = list(json!({"max_per_tag": 2}));
    assert!(varied.len() == 4 && varied[..2] == full[..2] && varied.iter().all(|entry| full.contains(entry)));
    assert_eq!(varied.iter().filter(|entry| entry["item"].as_str().unwrap().starts_with("tea")).count(), 2);
    assert_eq!([0, 3].map(|offset| list(json!({"max_per_tag": 2, "limit": 3, "offset": offset}))).concat(), varied);

    let similar = |query: &str| server.get(&format!("/items/tea5/similar?{query}"));
    assert_eq!(ids(&similar("by=next")), ["tea6", "tea7", "tea8"]);
    assert_eq!(ids(&similar("by=next&offset=1&exclude=tea7")), ["tea8"]);
    assert_eq!(ids(&similar("by=together&limit=2")), ["tea4", "tea6"]);
    assert_eq!(ids(&similar("by=together&all_tags=tea,large")), ["tea3", "tea7"]);
    assert_eq!(ids(&similar("by=next&max_per_tag=1")), ["tea6"]);
    assert!(ids(&similar("limit=4")).iter().all(|id| id.starts_with("tea")));
    assert!(ids(&similar("tags=chess&exclude_tags=small&candidates=chess1,chess2,tea1")) == ["chess1"]);
}

#[test]
fn a_new_item_has_its_place_from_its_put_on() {
    let server = Server::on_database(&shop(), &[]);
    server.put("/items/new", json!({"description": "A smoky TEA from the hills", "tags": ["tea"]}));
    for _ in 0..2 {
        for shelf in SHELVES {
            let answer = server.post("/recommend", json!({"user": format!("{shelf} fan 2"), "limit": 5}));
            assert_eq!(ids(&answer).contains(&"new"), shelf == "tea", "{answer}");
        }
        assert!(ids(&server.get("/items/new/similar?limit=5")).iter().all(|id| id.starts_with("tea")));
        assert!(ids(&server.get("/items/tea1/similar?limit=12")).contains(&"new"));
        assert!(
            ids(&server.post("/recommend", json!({"history": ["new"], "limit": 3})))
                .iter()
                .all(|id| id.starts_with("tea"))
        );
        let audience = server.post("/audience", json!({"item": "new", "limit": 30}));
        assert!(users(&audience).len() == 30 && users(&audience).iter().all(|user| user.starts_with("tea")));
        server.post("/refit", "");
    }
}

#[test]
fn an_audience_is_those_about_to_take_an_item_and_follows_their_events() {
    let server = Server::on_database(&shop(), &[]);
    let audience = || server.post("/audience", json!({"item": "tea4", "limit": 3}));
    let before = audience();
    assert_eq!(users(&before), ["tea fan 0", "tea fan 12", "tea fan 24"]);
    let own = server.post("/recommend", json!({"user": "tea fan 0", "candidates": ["tea4"]}));
    assert_eq!(before["users"][0]["p_pick"], own["items"][0]["p_pick"]);
    let mut twins = server.get("/users/tea%20fan%200/similar?limit=2");
    assert_eq!(users(&twins), ["tea fan 12", "tea fan 24"]);
    assert!(twins["users"][0]["similarity"].take().as_f64().unwrap() > 0.999);

    server.post("/events", json!({"events": [{"user": "tea fan 0", "item": "tea4"}]}));
    assert_eq!(server.call("DELETE", "/users/tea%20fan%2012", "").status, 204);
    server.put("/users/newcomer", json!({"history": ["tea0", "tea1", "tea2", "tea3"]}));
    assert_eq!(users(&audience())[..2], ["newcomer", "tea fan 24"]);
    server.call("POST", "/audience", json!({"item": "gone"})).assert_problem(404, "unknown_item", "gone");
}

#[test]
fn lists_of_users_need_the_key() {
    let server = Server::on_file("user,item\na,x\na,y\nb,x\n", &[("RANKWISE_API_KEY", "secret")]);
    server.call("POST", "/audience", json!({"item": "y"})).assert_problem(401, "unauthorized", "key");
    server.call("GET", "/users/a/similar", "").assert_problem(401, "unauthorized", "key");
    let trusted = server.with_header("authorization", "Bearer secret");
    assert_eq!(users(&trusted.post("/audience", json!({"item": "y"}))), ["b"]);
    server.call("GET", "/items/x/similar?by=next", "").assert_problem(422, "no_order", "in time order");
}

#[test]
fn the_command_writes_the_lists_that_the_server_answers() {
    let (folder, text) = (Folder::new(), shop() + r#"{"user": "=1+1", "history": ["tea1"]}"#);
    let (file, server) = (folder.write("shop.jsonl", &text), Server::on_file(&text, &[]));
    let lines = output(&["recommend", "--data", &file, "--format", "jsonl", "--limit", "3"]);
    assert_eq!(lines.lines().count(), 109);
    for line in lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        assert_eq!(line["items"], server.post("/recommend", json!({"user": line["user"], "limit": 3}))["items"]);
    }
    output(&["import", &file, "--database", &folder.database()]);
    let sheet = output(&["recommend", "--database", &folder.database(), "--limit", "1"]);
    assert!(sheet.lines().nth(1).unwrap().starts_with(r#""'=1+1",1,"tea2","Fine tea no02","#), "{sheet}");
}
