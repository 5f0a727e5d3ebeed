//! `privacy.min_users`: without the key, an item with one buyer says nothing of what else they did.

use serde_json::{Value, json};

use crate::support::{Client, Folder, KEY, Server, generated, ids, output};

/// One person bought the first, and nobody the second. Their ids are neighbours, so they break ties alike.
const RARE: &str = "z1";
const UNSOLD: &str = "z2";
const BASKETS: [[&str; 4]; 2] = [["11", "12", "13", "14"], ["21", "22", "23", "24"]];
const EXACT: f64 = 1e-6;
/// Each item has its own random draws.
const SAMPLED: f64 = 0.08;

/// Ways to ask about the item `@`, as a seed, as a result and as a condition.
const QUESTIONS: &[(&str, &str, f64)] = &[
    ("/items/@/similar?by=alike&candidates=11,12,21,22", "", EXACT),
    ("/items/@/similar?by=together", "", EXACT),
    ("/items/@/similar?by=next", "", EXACT),
    ("/items/11/similar?by=alike&candidates=@", "", EXACT),
    ("/recommend", r#"{"item": "@", "by": "next"}"#, EXACT),
    ("/recommend", r#"{"history": ["@"], "explain": true}"#, EXACT),
    ("/recommend", r#"{"ratings": {"@": 5}, "explain": true, "by": "preference", "min_ratings": 3}"#, EXACT),
    ("/recommend", r#"{"history": ["11", "12"], "candidates": ["@"], "explain": true}"#, EXACT),
    ("/recommend", r#"{"candidates": ["@"], "min_ratings": 1}"#, EXACT),
    ("/recommend", r#"{"ranking": "@ > 1", "candidates": ["11", "21"], "estimator": "triangular"}"#, 1e-12),
    ("/predict", r#"{"ratings": {"@": 5}, "items": ["11", "21"]}"#, EXACT),
    ("/predict", r#"{"ratings": {"11": 5, "12": 1}, "items": ["@"]}"#, EXACT),
    ("/augment", r#"{"ranking": "11 > 12", "items": ["@"]}"#, EXACT),
    ("/augment", r#"{"ranking": "@ > 1", "items": ["11", "21"]}"#, EXACT),
    ("/probability?event=11%3E12&given=@%3E13", "", SAMPLED),
    ("/probability?event=@%3E12&among=@,11,12&estimator=triangular", "", 1e-12),
    ("/pairwise?among=@,12", "", SAMPLED),
    ("/leaderboard?among=@,11,12", "", EXACT),
    ("/rules?among=@,11,12,13&measure=empirical&min_support=1", "", EXACT),
    ("/rules?among=@,11,12&kind=dislike&measure=empirical&min_support=1", "", EXACT),
    ("/graph?among=@,11&threshold=0&draws=4000", "", 1.0),
    ("/map?among=@,11,12&grid=4", "", EXACT),
];

/// Two customers have a basket each, and the one with this basket has bought the rare item as well.
fn shop(buyer: usize, variables: &[(&str, &str)]) -> Server {
    let crowd = output(&["generate", "--users", "300", "--items", "40", "--ratings", "3000", "--times"]);
    let server = Server::on_database(&crowd, variables);
    let mut events = Vec::new();
    for (customer, basket) in BASKETS.into_iter().enumerate() {
        let rare = if customer == buyer { &[(RARE, 5)][..] } else { &[] };
        for (at, (item, rating)) in rare.iter().copied().chain(basket.into_iter().zip([4, 1, 3, 2])).enumerate() {
            let time = 1_700_000_000 + 86_400 * (at + 1 - rare.len());
            events.push(json!({"user": format!("c{customer}"), "item": item, "rating": rating, "time": time}));
        }
    }
    events.push(json!({"user": format!("c{buyer}"), "item": "1", "time": 1_700_000_000}));
    let owner = server.with_key();
    owner.put(&format!("/items/{UNSOLD}"), "{}");
    owner.post("/events", json!({"events": events}));
    owner.post("/refit", "");
    server
}

fn ask(client: &Client, path: &str, body: &str, item: &str) -> Value {
    let method = if body.is_empty() { "GET" } else { "POST" };
    let answer = client.call(method, &path.replace('@', item), body.replace('@', item)).json();
    serde_json::from_str(&answer.to_string().replace(item, "@")).unwrap()
}

/// Whole numbers are counts, and must be equal.
fn is_alike(a: &Value, b: &Value, tolerance: f64) -> bool {
    match (a, b) {
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_alike(a, b, tolerance))
        }
        (Value::Object(a), Value::Object(b)) => {
            a.keys().eq(b.keys()) && a.values().zip(b.values()).all(|(a, b)| is_alike(a, b, tolerance))
        }
        _ if a.is_f64() && b.is_f64() => (a.as_f64().unwrap() - b.as_f64().unwrap()).abs() <= tolerance,
        _ => a == b,
    }
}

/// How many of each basket are among the items that go with the rare one.
fn revealed(client: &Client) -> [usize; 2] {
    let answer = client.get(&format!("/items/{RARE}/similar?by=next"));
    BASKETS.map(|basket| ids(&answer).iter().filter(|item| basket.contains(item)).count())
}

#[test]
fn whatever_else_its_buyer_did_a_rare_item_looks_like_one_that_nobody_bought() {
    for (buyer, expected) in [[4, 0], [0, 4]].into_iter().enumerate() {
        let server = shop(buyer, &[KEY]);
        let owner = server.with_key();
        assert_eq!(revealed(&owner), expected);
        assert_eq!(revealed(&server), [0, 0]);
        for &(path, body, tolerance) in QUESTIONS {
            // The owner asks first, so that a cache would hold their answer.
            let [rare, unsold] = [RARE, UNSOLD].map(|item| ask(&owner, path, body, item));
            assert!(buyer == 1 || !is_alike(&rare, &unsold, tolerance), "this shows nothing: {path} {body}");
            let [rare, unsold] = [RARE, UNSOLD].map(|item| ask(&server, path, body, item));
            assert!(is_alike(&rare, &unsold, tolerance), "{path} {body}\n{rare}\n{unsold}");
        }
    }
}

#[test]
fn no_share_of_a_list_is_missing_and_the_catalogue_does_not_count_the_buyer() {
    let server = shop(0, &[KEY]);
    let list = server.post("/recommend", json!({"history": ["11"], "limit": 100}));
    let total: f64 = list["items"].as_array().unwrap().iter().map(|entry| entry["p_pick"].as_f64().unwrap()).sum();
    assert!(ids(&list).contains(&RARE) && (total - 1.0).abs() < 1e-4, "{list}");

    server.with_key().put("/items/z0", "{}");
    assert_eq!(ids(&server.with_key().get("/items?q=z")), [RARE, "z0", UNSOLD]);
    assert_eq!(ids(&server.get("/items?q=z")), ["z0", RARE, UNSOLD]);
}

#[test]
fn trusted_callers_and_a_threshold_of_one_see_everything() {
    let local = shop(0, &[]);
    assert_eq!(revealed(&local), [4, 0]);
    assert_eq!(revealed(&local.with_header("origin", "https://other.example")), [0, 0]);
    assert_eq!(revealed(&shop(0, &[KEY, ("RANKWISE_PRIVACY_MIN_USERS", "1")])), [4, 0]);
}

#[test]
fn games_count_whoever_judged_them_and_viewers_do_not_hide_one_rater() {
    let folder = Folder::new();
    let database = ["--database", &folder.database()];
    let server = Server::start(&database, &[KEY]);
    let owner = server.with_key();
    owner.put("/users/judge", json!({"comparisons": ["a > b", "a > b", "b > a", "a > twice", "twice > b"]}));
    owner.put("/users/critic", json!({"ratings": {"a": 1, "seen": 5}}));
    for viewer in ["u", "v", "w"] {
        owner.put(&format!("/users/{viewer}"), json!({"history": ["seen", "b"]}));
    }
    owner.post("/refit", "");
    let supports = |client: &Client| {
        ["b", "twice", "seen"].map(|item| client.get(&format!("/probability?event=a%3E{item}"))["support"].clone())
    };
    assert_eq!(supports(&owner), [1, 1, 1]);
    assert_eq!(supports(&server), [1, 0, 0]);
    assert!(ids(&server.get("/items/seen/similar?by=together")).contains(&"b"));

    // A replica has only the saved model to go by.
    let replica = Server::start(&[&database[..], &["--no-fit"]].concat(), &[KEY]);
    assert_eq!(replica.get("/leaderboard"), server.get("/leaderboard"));
}

#[test]
fn a_restart_from_a_sample_of_the_users_hides_the_same() {
    let folder = Folder::new();
    output(&["import", &folder.write("data", &generated(200, 400, 2000)), "--database", &folder.database()]);
    let answers = || {
        let server = Server::start(&["--database", &folder.database()], &[KEY, ("RANKWISE_MODEL_SAMPLED_USERS", "50")]);
        let paths = ["/items?limit=400", "/pairwise?top=5", "/probability?event=1%3E2&estimator=triangular"];
        assert_ne!(server.get(paths[2]), server.with_key().get(paths[2]));
        (paths.map(|path| server.get(path)), server.metric("fits_total"))
    };
    let (fitted, _) = answers();
    assert_eq!(answers(), (fitted, 0.0));
}

#[test]
fn where_every_item_is_rare_every_route_still_answers() {
    for data in
        ["user,item,rating\nu,11,5\nu,12,1\nv,13,3\nv,21,3\nv,22,1\nv,1,2\nv,z1,4\n", "1 > 11 > 12 > z1\n13 > 21,22\n"]
    {
        let server = Server::on_file(data, &[KEY]);
        for &(path, body, _) in QUESTIONS.iter().filter(|question| !format!("{question:?}").contains("next")) {
            assert!(ask(&server, path, body, RARE)["model_version"].is_string(), "{path} {body}");
        }
    }
}
