//! Comparisons, the leaderboard, the scale of scores, and data with no order.

use serde_json::{Value, json};

use crate::support::{Folder, Server, assert_close, ids, numbers, rankwise};

/// JSON Lines, in which so many users share each body.
fn crowd(parts: &[(usize, Value)]) -> String {
    let bodies = parts.iter().flat_map(|(count, body)| std::iter::repeat_n(body.clone(), *count));
    let line = |(at, mut body): (usize, Value)| {
        body["user"] = json!(format!("u{at}"));
        format!("{body}\n")
    };
    bodies.enumerate().map(line).collect()
}

fn leagues() -> String {
    crowd(&[
        (30, json!({"comparisons": ["a > b", "b > c", "d > a", "a > d", "a,d"]})),
        (5, json!({"comparisons": ["c > b"]})),
        (3, json!({"comparisons": ["x > y"]})),
        (1, json!({"ranking": "alone"})),
    ])
}

#[test]
fn the_leaderboard_ranks_each_group_that_has_met() {
    let server = Server::on_file(&leagues(), &[]);
    let board = server.get("/leaderboard");
    assert_eq!((&ids(&board)[2..], &board["groups"]), (&["b", "c", "x", "y", "alone"][..], &json!(3)));
    assert!(board["warnings"][0].as_str().unwrap().contains("not comparable"));
    let (first, third, apart, alone) = (&board["items"][0], &board["items"][2], &board["items"][4], &board["items"][6]);
    assert_eq!([&first["ranks"], &third["ranks"], &third["comparisons"]], [&json!([1, 2]), &json!([3, 3]), &json!(65)]);
    assert_eq!([&third["comparable"], &apart["comparable"], &apart["rank"]], [&json!(true), &json!(false), &json!(1)]);
    assert!(alone["chance"].is_null() && alone["comparable"] == false);

    // These two met only through another.
    let pair = &server.get("/leaderboard?among=a,c")["items"][0];
    let (chance, interval) = (pair["chance"].as_f64().unwrap(), numbers(&pair["interval"]));
    assert_close(chance, server.get("/probability?event=a%3Ec")["probability"].as_f64().unwrap(), 1e-6);
    assert!(0.5 < interval[0] && interval[0] < chance && chance < interval[1]);

    let sheet = server.call("GET", "/leaderboard?format=csv", "").text;
    let rows: Vec<_> = csv::Reader::from_reader(sheet.as_bytes()).records().map(Result::unwrap).collect();
    assert_eq!((rows.len(), &rows[2][0], &rows[2][3], &rows[6][3]), (7, "b", "3", ""));
}

#[test]
fn every_route_reads_comparisons() {
    let server = Server::on_file(&leagues(), &[]);
    assert_eq!(server.get("/probability?event=b%3Ec")["support"], 35);
    let top = server.get("/pairwise?top=2");
    assert_eq!((ids(&top), &top["items"][0]["ratings"]), (vec!["b", "c"], &json!(35)));
    assert_eq!(server.get("/map")["eligible_users"], 38);
    let rule = server.get("/rules?kind=dislike&measure=empirical")["rules"][0].take();
    let is_of_b_and_c = ["if", "then"].iter().all(|side| rule[side] == "b" || rule[side] == "c");
    assert_eq!(rule["support"], if is_of_b_and_c { 35 } else { 30 }, "{rule}");
    for (said, lowest, highest) in [("d > a", 0.8, 1.0), ("a > d", 0.0, 0.2)] {
        let answer = server.post("/probability", json!({"event": "d > a", "comparisons": [said, said, said]}));
        assert!(
            (lowest..highest).contains(&answer["probability"].as_f64().unwrap()) && answer["personalised"] == true,
            "{answer}"
        );
    }
    assert_eq!(server.post("/augment", json!({"user": "u0", "items": ["x"]}))["personalised"], true);
}

#[test]
fn data_with_no_order_says_so() {
    let server = Server::on_file(&crowd(&[(3, json!({"history": ["a", "b"]}))]), &[]);
    for path in ["/leaderboard", "/pairwise", "/rules", "/graph", "/map", "/probability?event=a%3Eb"] {
        server.call("GET", path, "").assert_problem(422, "no_order", "comparisons");
    }
    for path in ["/predict", "/augment"] {
        server.call("POST", path, json!({"ranking": "a", "items": ["b"]})).assert_problem(
            422,
            "no_order",
            "comparisons",
        );
    }
    assert_eq!(Server::on_database("", &[]).get("/leaderboard")["items"], json!([]));
}

#[test]
fn stray_scores_change_no_level_and_a_persons_own_items_are_marked() {
    let usual = json!({"ratings": {"a": 1, "b": 2, "c": 3, "d": 4, "e": 5}});
    let server = Server::on_file(&crowd(&[(20, usual), (1, json!({"ratings": {"a": 50, "b": 3.7, "c": -1}}))]), &[]);
    let answer = server.post("/predict", json!({"ratings": {"a": 2}, "items": ["a", "b"], "loss": "asymmetric"}));
    assert_eq!((&answer["levels"], &answer["predictions"][0]["own"]), (&json!([1, 2, 3, 4, 5]), &json!(2)));
    assert_eq!(answer["predictions"][1].get("own"), None);
    assert_eq!(server.post("/predict", json!({"ranking": "c > a > b", "items": ["b"]}))["predictions"][0]["own"], 3);
    let stats = server.get("/stats");
    assert_eq!(stats["stray_ratings"], 3);
    assert_eq!(stats["histograms"]["ratings_per_score"][4], json!({"from": 5, "to": 5, "count": 21}));
}

#[test]
fn a_rating_off_the_declared_scale_is_refused_wherever_it_arrives() {
    let (scale, off) = (("RANKWISE_SCALE", "1..5 by 1"), json!({"ratings": {"a": 4, "b": 3.7}}));
    let server = Server::on_database(&crowd(&[(2, json!({"ratings": {"a": 1, "b": 5}}))]), &[scale]);
    let file = crowd(&[(1, off.clone())]);
    for (method, path, body) in [
        ("POST", "/recommend", off.to_string()),
        ("PUT", "/users/new", off.to_string()),
        ("PATCH", "/users/u0", off.to_string()),
        ("POST", "/events", json!({"events": [{"user": "u0", "item": "b", "rating": 3.7}]}).to_string()),
        ("POST", "/import", file.clone()),
    ] {
        server.call(method, path, body).assert_problem(422, "off_scale", r#"3.7 of "b""#);
    }
    assert_eq!(server.get("/users/u0")["ratings"], json!({"a": 1, "b": 5}));
    assert_eq!(server.post("/predict", json!({"items": ["a"]}))["levels"], json!([1, 2, 3, 4, 5]));

    let folder = Folder::new();
    let import = rankwise(&["import", &folder.write("data", &file), "--database", &folder.database()])
        .envs([scale])
        .output()
        .unwrap();
    assert!(!import.status.success() && String::from_utf8_lossy(&import.stderr).contains("off the scale"));
}

#[test]
fn a_hated_bestseller_does_not_lead_the_list() {
    let server =
        Server::on_file(&crowd(&[(200, json!({"ratings": {"awful": 1}})), (20, json!({"ratings": {"good": 5}}))]), &[]);
    assert_eq!(ids(&server.post("/recommend", "{}")), ["good", "awful"]);
}

#[test]
fn a_sequel_is_listed_for_a_fan_and_not_for_a_foe() {
    let person = |user: usize| {
        let series = if user.is_multiple_of(4) { -1 } else { 1 };
        let others = (0..6).map(|at| {
            (
                format!("other {}", (user * 7 + at * 5) % 31),
                json!(if (user / 4 + at).is_multiple_of(3) { -1 } else { 1 }),
            )
        });
        let parts = ["one", "two", "three"]
            .into_iter()
            .take(if user < 80 { 3 } else { 0 })
            .map(|part| (part.to_owned(), json!(series)));
        (1, json!({"ratings": others.chain(parts).collect::<serde_json::Map<_, _>>()}))
    };
    let server = Server::on_file(&crowd(&(0..200).map(person).collect::<Vec<_>>()), &[]);
    let list = |thumb: i32| server.post("/recommend", json!({"ratings": {"one": thumb, "two": thumb}}));
    assert_eq!(ids(&list(1))[0], "three");
    assert!(!ids(&list(-1)).contains(&"three"));
}
