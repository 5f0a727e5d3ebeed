//! What the model routes answer.

use serde_json::{Value, json};

use crate::support::{Server, assert_close, encoded, generated, ids, numbers};

fn with_person(mut body: Value) -> Value {
    body["ratings"] = json!({"1": 5, "2": 1, "3": 4, "4": 2, "nowhere": 3});
    body
}

#[test]
fn filters_apply_before_the_cut_and_pages_join_up() {
    let server = Server::shared();
    for estimator in ["adaptive", "triangular"] {
        let list = |mut body: Value| {
            body["estimator"] = json!(estimator);
            server.post("/recommend", with_person(body))
        };
        let answer = list(json!({"limit": 1000}));
        let all = ids(&answer);
        assert_eq!(
            (all.len(), &answer["unknown_items"], &answer["personalised"]),
            (296, &json!(["nowhere"]), &json!(true))
        );
        assert_eq!(ids(&list(json!({}))), all[..10]);
        assert_eq!(ids(&list(json!({"offset": 7, "limit": 5}))), all[7..12]);
        assert_eq!(ids(&list(json!({"exclude": [all[0], all[2]], "limit": 2}))), [all[1], all[3]]);
        assert_eq!(ids(&list(json!({"candidates": [all[200], all[5], "1"]}))), [all[5], all[200]]);
        assert_eq!(ids(&list(json!({"candidates": [1], "include_ranked": true}))), ["1"]);

        let tag = server.get(&format!("/items/{}", all[0]))["tags"][0].clone();
        let found = server.get(&format!("/items?limit=300&tag={}", encoded(tag.as_str().unwrap())));
        let (tagged, others): (Vec<&str>, Vec<&str>) = all.iter().partition(|id| ids(&found).contains(id));
        assert_eq!(ids(&list(json!({"tags": [tag]}))), tagged[..10]);
        assert_eq!(ids(&list(json!({"exclude_tags": [tag]}))), others[..10]);
        let liked = list(json!({"by": "preference"}));
        assert!(liked["items"].as_array().unwrap().is_sorted_by_key(|entry| -entry["p_like"].as_f64().unwrap()));
    }
}

#[test]
fn a_score_is_pick_less_the_cost_of_a_bad_outcome_and_its_reasons_are_the_persons_own_items() {
    let answer = Server::shared().post("/recommend", with_person(json!({"explain": true})));
    for entry in answer["items"].as_array().unwrap() {
        let [score, pick, like] = ["score", "p_pick", "p_like"].map(|field| entry[field].as_f64().unwrap());
        // No liked outcome is bad, so the utility is at least that of `p_like`.
        let min_utility = like.min(5.0 * (like - 0.4)).max(like / 100.0);
        assert!((pick * min_utility - 1e-12..=pick).contains(&score), "{entry}");
        assert!(entry["title"].is_string());
        let reasons = entry["because"].as_array().unwrap();
        assert!(reasons.iter().all(|reason| ["1", "2", "3", "4"].contains(&reason["item"].as_str().unwrap())));
    }
    // The demo's item 20 is the sequel of 14.
    let answer =
        Server::shared().post("/recommend", json!({"ratings": {"14": 5}, "candidates": ["20"], "explain": true}));
    assert_eq!(answer["items"][0]["because"][0]["item"], "14", "{answer}");
}

#[test]
fn with_no_known_item_the_answer_is_the_populations() {
    let server = Server::shared();
    let (nobody, stranger) = (server.post("/recommend", "{}"), server.post("/recommend", json!({"ratings": {"x": 5}})));
    assert_eq!((&nobody["items"], &stranger["personalised"]), (&stranger["items"], &json!(false)));
}

#[test]
fn opposite_people_get_different_answers_and_keep_their_own_order() {
    let server = Server::shared();
    let people = ["1,2,3 > 4,5,6", "4,5,6 > 1,2,3"];
    let lists = people.map(|ranking| server.post("/recommend", json!({"ranking": ranking})));
    assert_ne!(ids(&lists[0]), ids(&lists[1]));
    let chances = people.map(|ranking| {
        server.post("/probability", json!({"ranking": ranking, "event": "1 > 4"}))["probability"].clone()
    });
    assert_eq!(chances, [1.0, 0.0]);
}

#[test]
fn each_loss_picks_its_level_of_least_expected_loss() {
    let server = Server::shared();
    let dread: Vec<Vec<f64>> =
        (0..5).map(|said| (0..5).map(|truth| if said > truth { 1e6 } else { 1.0 }).collect()).collect();
    type Cost = fn(f64, f64) -> f64;
    let losses: [(Value, Cost); 4] = [
        (json!("absolute"), |said, truth| (said - truth).abs()),
        (json!("squared"), |said, truth| (said - truth).powi(2)),
        (json!("zero_one"), |said, truth| f64::from(said != truth)),
        (json!(dread), |said, truth| if said > truth { 1e6 } else { 1.0 }),
    ];
    for (loss, cost) in losses {
        let answer = server.post("/predict", with_person(json!({"items": [9, "8"], "loss": loss})));
        assert_eq!((&answer["levels"], &answer["predictions"][1]["item"]), (&json!([1, 2, 3, 4, 5]), &json!("8")));
        let prediction = &answer["predictions"][0];
        let distribution = numbers(&prediction["distribution"]);
        let expected =
            |said: f64| distribution.iter().zip(1..).map(|(p, truth)| p * cost(said, f64::from(truth))).sum::<f64>();
        let least = (1..=5).map(|said| expected(f64::from(said))).fold(f64::MAX, f64::min);
        assert_close(distribution.iter().sum(), 1.0, 1e-9);
        assert_close(expected(prediction["level"].as_f64().unwrap()), least, 1e-9);
        assert_close(prediction["expected_loss"].as_f64().unwrap(), least, 1e-9);
    }
    assert_eq!(server.post("/predict", json!({"ranking": "1 > 2,3 > 4", "items": ["8"]}))["levels"], json!([1, 2, 3]));
}

#[test]
fn neither_the_order_of_rows_nor_threads_nor_the_scores_labels_change_an_answer() {
    let text = generated(300, 80, 6000);
    let mut rows: Vec<&str> = text.lines().skip(1).collect();
    rows.sort_by_key(|row| row.chars().rev().collect::<String>());
    let answers = |server: Server, best: u32| {
        let list = server.post("/recommend", json!({"ratings": {"1": best, "2": 1}, "limit": 80}));
        (list["items"].clone(), server.get("/probability?event=1%3E2%3E3")["probability"].clone())
    };
    let expected = answers(Server::on_file(&text, &[("RANKWISE_THREADS", "1")]), 5);
    let shuffled = format!("user,item,rating\n{}\n", rows.join("\n"));
    assert_eq!(answers(Server::on_file(&shuffled, &[("RANKWISE_THREADS", "3")]), 5), expected);
    let relabelled = shuffled.replace(",5\n", ",99\n").replace(",4\n", ",50\n").replace(",3\n", ",5\n");
    assert_eq!(answers(Server::on_file(&relabelled, &[]), 99), expected);
}

#[test]
fn a_person_with_20000_ratings_on_a_continuous_scale_is_answered() {
    let score = |item: usize| (item * 7919 % 10007) as f64 / 100.0;
    let rows: String = (0..20_010).map(|item| format!("{},{item},{}\n", item % 50, score(item))).collect();
    let server = Server::on_file(&format!("user,item,rating\n{rows}"), &[("RANKWISE_MODEL_SWEEPS", "2")]);
    let ratings: serde_json::Map<_, _> = (10..20_010).map(|item| (item.to_string(), json!(score(item)))).collect();
    for estimator in ["adaptive", "triangular"] {
        assert_eq!(ids(&server.post("/recommend", json!({"ratings": ratings, "estimator": estimator}))).len(), 10);
        let answer = server.post("/predict", json!({"ratings": ratings, "items": ["0"], "estimator": estimator}));
        assert_eq!(numbers(&answer["levels"]).len(), 20);
        assert_close(numbers(&answer["predictions"][0]["distribution"]).iter().sum(), 1.0, 1e-6);
    }
}

#[test]
fn the_triangular_estimator_meets_the_golden_values_over_http() {
    let golden: Value = serde_json::from_str(include_str!("../fixtures/golden.json")).unwrap();
    let group = |group: &Value| group.to_string().replace(['[', ']'], "");
    for population in golden["populations"].as_array().unwrap() {
        let users = population["users"].as_array().unwrap().iter().enumerate();
        let server = Server::on_file(
            &users
                .map(|(user, ranking)| format!("{}\n", json!({"user": user, "ranking": ranking})))
                .collect::<String>(),
            &[],
        );
        for case in population["cases"].as_array().unwrap() {
            let event = case["event"].as_array().unwrap().iter().map(group).collect::<Vec<_>>().join("%3E");
            let kernel = format!("bandwidth={}&signed={}", case["bandwidth"], case["signed"]);
            let answer = server.get(&format!("/probability?estimator=triangular&event={event}&{kernel}"));
            assert_close(answer["probability"].as_f64().unwrap(), case["probability"].as_f64().unwrap(), 1e-9);
            let normaliser = &server.get(&format!("/kernel?n={}&{kernel}", population["n"]))["normaliser"];
            assert_close(normaliser.as_f64().unwrap(), case["normaliser"].as_f64().unwrap(), 1e-9);
        }
    }
}

#[test]
fn a_flat_triangular_kernel_names_the_remedies() {
    let warning = Server::shared().get("/probability?event=1%3E2&estimator=triangular")["warnings"][0].to_string();
    assert!(warning.contains("among") && warning.contains("adaptive"), "{warning}");
}

#[test]
fn the_committed_spec_is_the_one_that_the_handlers_give() {
    let (server, path) = (Server::shared(), concat!(env!("CARGO_MANIFEST_DIR"), "/openapi.yaml"));
    let served = server.call("GET", "/openapi.yaml", "").text;
    if std::env::var_os("UPDATE_OPENAPI").is_some() {
        std::fs::write(path, &served).unwrap();
    }
    assert!(
        served == std::fs::read_to_string(path).unwrap(),
        "run the tests with UPDATE_OPENAPI=1, and commit openapi.yaml"
    );
    for file in ["/docs", "/docs/swagger-ui-bundle.js", "/docs/swagger-initializer.js"] {
        assert!(server.call("GET", file, "").text.contains("swagger-ui"), "{file}");
    }
}
