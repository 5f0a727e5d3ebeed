//! The analytics routes of the real binary.

#[path = "../service/support.rs"]
#[expect(dead_code, reason = "the service's own tests use the rest")]
mod support;

use serde_json::{Value, json};
use support::{Server, assert_close, encoded, generated, ids, numbers};

const ANALYSES: [&str; 9] = [
    "/pairwise?",
    "/rules?",
    "/rules?kind=like&draws=500",
    "/rules?kind=dislike&draws=500",
    "/rules?measure=empirical&min_support=1",
    "/rules?kind=like&measure=empirical&min_support=1",
    "/rules?kind=dislike&measure=empirical&min_support=1",
    "/graph?draws=500",
    "/map?users=100",
];

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

#[test]
fn pairwise_equals_probability() {
    let server = Server::shared();
    for options in ["", "&bandwidth=0.4"] {
        let answer = server.get(&format!("/pairwise?top=6{options}"));
        let items = ids(&answer);
        assert_eq!(items.len(), 6);
        for (i, above) in items.iter().enumerate() {
            let row = numbers(&answer["matrix"][i]);
            assert_close(number(&answer["items"][i]["mean"]), row.iter().sum::<f64>() / 6.0, 1e-12);
            for (below, &cell) in items.iter().zip(&row).filter(|(below, _)| *below != above) {
                let chance = server.get(&format!("/probability?event={above}%3E{below}{options}"));
                assert_close(cell, number(&chance["probability"]), 1e-6);
                assert_eq!(answer["model_version"], chance["model_version"]);
            }
        }
    }
}

#[test]
fn rules_agree_with_probability() {
    let (server, among) = (Server::shared(), "among=1,2,3,7,8,9");
    for kind in ["pairs", "like&draws=4000", "dislike&draws=4000"] {
        let answer = server.get(&format!("/rules?{among}&limit=3&kind={kind}"));
        for rule in [0, 1, 2].map(|at| &answer["rules"][at]) {
            let [condition, then] = ["if", "then"].map(|side| text(&rule[side]));
            let (given, event) = match text(&answer["kind"]) {
                "pairs" => (condition.to_owned(), then.to_owned()),
                "like" => (format!("{condition}>*"), format!("{condition}>{then}>*")),
                _ => (format!("{condition}>*"), format!("*>{then}")),
            };
            let chance =
                server.get(&format!("/probability?{among}&event={}&given={}", encoded(&event), encoded(&given)));
            assert_close(number(&rule["confidence"]), number(&chance["probability"]), 5e-4);
            assert_eq!(rule["support"], chance["support"]);
        }
    }
}

#[test]
fn similar_items_share_the_planted_group() {
    let server = Server::shared();
    let answer = server.get(&format!("/items/{}/similar?limit=5", ids(&server.get("/items?limit=1"))[0]));
    assert!((0..5).all(|at| answer["items"][at]["tags"][0] == answer["tags"][0]), "{answer}");
    assert!(!ids(&answer).contains(&text(&answer["item"])));
    let (item, nearest) = (text(&answer["item"]), ids(&answer));
    let narrowed = server.get(&format!("/items/{item}/similar?among={},{}", nearest[3], nearest[1]));
    assert_eq!(ids(&narrowed), [nearest[1], nearest[3]]);
}

#[test]
fn bad_parameters_are_named() {
    let server = Server::shared();
    for (path, status, code, naming) in [
        ("/pairwise?top=201", 422, "limit_exceeded", "analysis_items"),
        ("/pairwise?top=0", 422, "invalid_field", "top"),
        ("/pairwise?top=3&among=1,2", 422, "invalid_field", "only one"),
        ("/pairwise?among=1,nope", 404, "unknown_item", "nope"),
        ("/pairwise?bandwidth=NaN", 422, "invalid_bandwidth", "bandwidth"),
        ("/pairwise?format=xml", 422, "invalid_field", "format"),
        ("/rules?kind=love", 422, "invalid_field", "dislike"),
        ("/rules?limit=1001", 422, "invalid_field", "limit"),
        ("/rules?min_support=3", 422, "invalid_field", "empirical"),
        ("/rules?kind=like&draws=0", 422, "invalid_field", "draws"),
        ("/graph?threshold=NaN", 422, "invalid_field", "threshold"),
        ("/graph?colour=red", 422, "unknown_field", "colour"),
        ("/map?users=2001", 422, "invalid_field", "users"),
        ("/map?grid=1", 422, "invalid_field", "grid"),
        ("/items/nope/similar", 404, "unknown_item", "nope"),
        ("/assets/nope.js", 404, "not_found", "route"),
    ] {
        server.call("GET", path, "").assert_problem(status, code, naming);
    }
}

#[test]
fn cached_answers_follow_the_catalogue_and_the_model() {
    let server = Server::on_database(&generated(150, 8, 800), &[]);
    let paths = || ANALYSES.into_iter().chain(["/items/2/similar?"]);
    let naming = |id: &str| {
        let field = format!("\"item\":\"{id}\"");
        paths().filter(|path| server.get(path).to_string().contains(&field)).count()
    };
    assert!(naming("1") >= 9 && naming("3") >= 9);
    server.put("/items/1", json!({"hidden": true}));
    assert_eq!(naming("1"), 0);
    assert_eq!(ids(&server.get("/pairwise?among=1,2")), ["2"]);
    assert_eq!(server.call("DELETE", "/items/3", "").status, 204);
    assert_eq!(naming("3"), 0);

    let before = server.get("/pairwise")["model_version"].clone();
    server.post("/refit", "");
    support::eventually("the model changed", || server.get("/stats")["model_version"] != before);
    assert!(paths().all(|path| server.get(path)["model_version"] != before));
}

#[test]
fn csv_is_a_table_in_which_no_title_is_a_formula() {
    let server = Server::on_database(&generated(150, 8, 800), &[]);
    for item in 1..=8 {
        server.put(&format!("/items/{item}"), json!({"title": "=SUM(A1), \"x\"\n", "tags": ["@tag"]}));
    }
    for path in ANALYSES.into_iter().chain(["/items/2/similar?"]) {
        let reply = server.call("GET", &format!("{path}&format=csv"), "");
        assert_eq!(reply.header("content-type"), "text/csv; charset=utf-8");
        assert_eq!(server.get(path)["model_version"], reply.header("x-model-version"));
        let rows: Vec<_> = csv::Reader::from_reader(reply.text.as_bytes()).records().map(Result::unwrap).collect();
        assert!(!rows.is_empty() && rows.iter().flatten().all(|cell| !cell.starts_with(['=', '@'])), "{path}");
        assert!(
            path.starts_with("/map") || rows[0].iter().any(|cell| cell.starts_with("'=SUM(A1), \"x\"\n")),
            "{path}"
        );
    }
}

#[test]
fn little_or_no_data_gives_finite_answers() {
    for data in ["", "a > b\n", "a,b,c\nc > a\n", "a > b > c > d > e\ne > d > c > b > a\n"] {
        let server = Server::on_database(data, &[]);
        for path in ANALYSES.into_iter().chain(["/graph", "/map", "/pairwise?order=tag", "/map?tag=none"]) {
            // JSON writes a number that is not finite as null.
            let answer = server.get(path).to_string().replace("\"title\":null", "");
            assert!(!answer.contains("null"), "{path} on {data:?}: {answer}");
        }
    }
}
