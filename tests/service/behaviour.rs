//! Behaviour as a ranking: a purchase above a cart, a view and a dislike.

use serde_json::{Value, json};

use crate::support::{Folder, KEY, Server, assert_close, ids, numbers, output};

const ANALYSES: [&str; 6] =
    ["/leaderboard?", "/pairwise?", "/rules?", "/graph?draws=500&", "/map?", "/probability?event=hit%3Edud&"];

/// Everybody views most items. Most buy `hit`, nobody keeps `returned`, and each buys from the shelf `a` or `b`.
fn funnel() -> String {
    let mut rows = String::from("user,item,event\n");
    for user in 0..120 {
        let mut add = |item: &str, kinds: &[&str]| {
            for kind in kinds {
                rows += &format!("u{user},{item},{kind}\n");
            }
        };
        add("hit", if user % 5 == 0 { &["view", "add_to_cart"] } else { &["view", "purchase", "view"] });
        add("dud", &["view"]);
        add("returned", &["view", "purchase", "refund"]);
        add("banner", &["impression"]);
        for at in 0..10 {
            if (user / 2 + at) % 4 != 0 {
                let shelf = ["a", "b"][at % 2];
                add(&format!("{shelf}{at}"), if at % 2 == user % 2 { &["view", "purchase"] } else { &["view"] });
            }
        }
    }
    rows
}

fn lines(rows: impl Iterator<Item = Value>) -> String {
    rows.map(|row| format!("{row}\n")).collect()
}

fn buyer(bought: &str, viewed: &str) -> Value {
    json!([{"item": bought, "event": "purchase"}, {"item": viewed, "event": "view"}])
}

fn chance(server: &Server, query: &str) -> f64 {
    server.get(&format!("/probability?event={query}"))["probability"].as_f64().unwrap()
}

#[test]
fn a_log_with_kinds_answers_every_question_of_preference() {
    let server = Server::on_file(&funnel(), &[("RANKWISE_SCALE", "4,5")]);
    for path in ANALYSES {
        assert_eq!(server.get(path)["preference"], "behaviour", "{path}");
        server.call("GET", &format!("{path}preference=stated"), "").assert_problem(422, "no_order", "`behaviour`");
    }
    assert_eq!(ids(&server.get("/leaderboard?among=dud,hit,returned"))[0], "hit");
    assert!(chance(&server, "hit%3Ereturned") > 0.9);
    assert_close(chance(&server, "dud%3Ereturned"), 0.5, 0.1);
    assert_eq!(server.get("/probability?event=hit%3Ebanner")["support"], 0);

    let predict = |history: &Value| server.post("/predict", json!({"history": history, "items": ["a2", "a0"]}));
    let fan = predict(&buyer("a0", "b1"));
    let foe = predict(&buyer("b1", "a0"));
    let buying = |answer: &Value| numbers(&answer["predictions"][0]["distribution"])[2];
    assert_eq!((&fan["levels"], &fan["personalised"]), (&json!([1, 2, 3]), &json!(true)));
    assert_eq!((&fan["predictions"][1]["own"], &foe["predictions"][1]["own"]), (&json!(3), &json!(1)));
    assert!(buying(&fan) > buying(&foe) + 0.3, "{fan} {foe}");
    let placed = server.post("/augment", json!({"history": buyer("a0", "b1"), "items": ["hit"]}));
    assert_eq!(placed["ranking"], json!([["a0"], ["b1"]]));
    assert!(chance(&server, "a0%3Eb1&user=u0") > chance(&server, "a0%3Eb1&user=u1") + 0.5);

    let rated = server.post("/predict", json!({"ratings": {"hit": 5}, "items": ["dud"]}));
    assert!(rated["personalised"] == false && rated["warnings"][0].as_str().unwrap().contains("passed over"));
    let triangular = json!({"estimator": "triangular", "preference": "behaviour"});
    server.call("POST", "/recommend", triangular).assert_problem(422, "invalid_field", "adaptive");
    server.call("POST", "/recommend", json!({"preference": "both"})).assert_problem(422, "invalid_field", "stated");
}

#[test]
fn liking_is_going_beyond_a_look_and_only_a_refusal_costs_a_place() {
    let server = Server::on_file(&funnel(), &[]);
    let history = buyer("a0", "b1");
    let list = server.post("/recommend", json!({"history": history, "loss": "absolute"}));
    for entry in list["items"].as_array().unwrap() {
        let answer = server.post("/predict", json!({"history": history, "items": [entry["item"]]}));
        let prediction = &answer["predictions"][0];
        assert_close(entry["p_like"].as_f64().unwrap(), 1.0 - numbers(&prediction["distribution"])[0], 1e-6);
        assert_eq!((&entry["score"], &entry["level"]), (&entry["p_pick"], &prediction["level"]));
    }
    assert_eq!(ids(&server.post("/recommend", json!({"by": "preference"})))[0], "hit");

    let dislikes: String = (0..100).map(|user| format!("u{user},dud,dislike\n")).collect();
    let server = Server::on_file(&(funnel() + &dislikes), &[]);
    let utility = |item: &str| {
        let entry = &server.post("/recommend", json!({"candidates": [item]}))["items"][0];
        entry["score"].as_f64().unwrap() / entry["p_pick"].as_f64().unwrap()
    };
    assert!(utility("dud") < 0.1 && utility("returned") > 0.8, "{} {}", utility("dud"), utility("returned"));
}

#[test]
fn a_shop_with_reviews_can_ask_by_either_and_a_setting_fixes_the_default() {
    let customers = lines((0..40).map(
        |user| json!({"user": format!("u{user}"), "ratings": {"hit": 1, "dud": 5}, "history": buyer("hit", "dud")}),
    ));
    for (setting, default) in [("auto", "stated"), ("behaviour", "behaviour")] {
        let server = Server::on_file(&customers, &[("RANKWISE_MODEL_PREFERENCE", setting)]);
        let stats = server.get("/stats");
        assert_eq!((&stats["preference"], &stats["preferences"]), (&json!(default), &json!(["stated", "behaviour"])));
        for path in ANALYSES {
            assert_eq!(server.get(path), server.get(&format!("{path}preference={default}")));
        }
        for (preference, best, levels) in [("stated", "dud", [1, 5]), ("behaviour", "hit", [1, 3])] {
            assert_eq!(ids(&server.get(&format!("/leaderboard?preference={preference}")))[0], best);
            let answer = server.post("/predict", json!({"user": "u0", "items": ["hit"], "preference": preference}));
            assert_eq!((&answer["preference"], &answer["levels"]), (&json!(preference), &json!(levels)));
        }
    }
}

#[test]
fn events_that_reach_one_depth_are_no_preference() {
    let bought = Server::on_file("user,item,event\nu,a,view\nu,a,purchase\nu,b,order\nu,c,impression\n", &[]);
    bought.call("GET", "/leaderboard", "").assert_problem(422, "no_order", "all of one weight");
    assert_eq!(bought.post("/recommend", json!({})).get("preference"), None);
    // The time of a review is no look at the item.
    let history = json!([{"item": "a", "time": 5}, {"item": "b", "event": "purchase", "time": 9}]);
    let reviewed = Server::on_file(&json!({"user": "u", "ratings": {"a": 4}, "history": history}).to_string(), &[]);
    let refused = reviewed.call("POST", "/recommend", json!({"preference": "behaviour"}));
    refused.assert_problem(422, "no_order", "differ in weight");
}

#[test]
fn a_saved_model_answers_by_behaviour_and_keeps_rare_items_from_strangers() {
    let folder = Folder::new();
    let database = folder.database();
    let data = folder.write("data", &(funnel() + "u0,secret,purchase\n"));
    output(&["import", &data, "--database", &database]);
    let variables = [KEY, ("RANKWISE_MODEL_SAMPLED_USERS", "50")];
    let answers = |server: &Server| {
        [server.with_key(), (**server).clone()].map(|client| {
            let inline = client.post("/predict", json!({"history": buyer("a0", "b1"), "items": ["a2", "secret"]}));
            let stored = server.with_key().post("/recommend", json!({"user": "u3"}));
            (inline, stored, client.get("/leaderboard"))
        })
    };
    let fitter = Server::start(&["--database", &database], &variables);
    let expected = answers(&fitter);
    for flags in [&["--no-fit"][..], &[]] {
        let replica = Server::start(&[&["--database", &database], flags].concat(), &variables);
        assert_eq!(answers(&replica), expected);
        assert_eq!(replica.metric("fits_total"), 0.0);
        assert_eq!(replica.get("/probability?event=secret%3Edud")["support"], 0);
        if flags.is_empty() {
            assert_eq!(replica.with_key().get("/probability?event=secret%3Edud")["support"], 1);
            assert_eq!(replica.get("/probability?event=hit%3Edud")["support"], 120);
        }
    }
    let users_of_secret = |board: &Value| {
        board["items"].as_array().unwrap().iter().find(|entry| entry["item"] == "secret").unwrap()["comparisons"]
            .clone()
    };
    assert_eq!([users_of_secret(&expected[0].2), users_of_secret(&expected[1].2)], [1, 0]);
}

#[test]
fn four_stars_of_five_do_not_bury_a_bestseller() {
    let customer = |user: usize| {
        let other = format!("item{}", user % 20);
        let ratings = if user < 20 { json!({"hit": 4}) } else { json!({&other: 5}) };
        json!({"user": format!("u{user}"), "ratings": ratings, "history": ["hit", other]})
    };
    for scale in ["1,2,3,4,5", ""] {
        let server = Server::on_file(&lines((0..120).map(customer)), &[("RANKWISE_SCALE", scale)]);
        let first = &server.post("/recommend", json!({}))["items"][0];
        assert!(first["item"] == "hit" && first["p_like"].as_f64().unwrap() < 0.4, "{first}");
    }
}

#[test]
fn items_that_the_same_people_rate_in_opposite_ways_are_not_alike() {
    let rater = |user: usize| {
        let [first, second] = if user < 6 { [5, 1] } else { [1, 5] };
        json!({"user": format!("u{user}"), "ratings": {"a": second, "b": first, "c": first, "d": second}})
    };
    let answer = Server::on_file(&lines((0..12).map(rater)), &[]).get("/items/a/similar");
    let similarity = |at: usize| answer["items"][at]["similarity"].as_f64().unwrap();
    assert!(ids(&answer)[0] == "d" && similarity(0) > similarity(1) + 0.1, "{answer}");
}
