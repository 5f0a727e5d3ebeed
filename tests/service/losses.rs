//! The `loss` of /predict and /recommend.

use serde_json::{Value, json};

use crate::support::{Server, ids};

/// A hundred users, of whom 98 give `hit` the higher score and `flop` the lower.
fn hit_and_flop([low, high]: [i32; 2]) -> Server {
    let mut file = String::from("user,item,rating\n");
    for user in 0..100 {
        let [hit, flop] = if user < 98 { [high, low] } else { [low, high] };
        file += &format!("u{user},hit,{hit}\nu{user},flop,{flop}\n");
    }
    Server::on_file(&file, &[])
}

fn levels(answer: &Value, list: &str) -> Value {
    answer[list].as_array().unwrap().iter().map(|entry| entry["level"].clone()).collect()
}

#[test]
fn asymmetric_names_the_costs_where_the_scale_is_not_stars() {
    for scale in [[0, 1], [-1, 1], [10, 100]] {
        let server = hit_and_flop(scale);
        let predict = |loss: Value| server.post("/predict", json!({"items": ["flop", "hit"], "loss": loss}));
        let asymmetric = predict(json!("asymmetric"));
        assert_eq!(levels(&asymmetric, "predictions"), json!(scale));
        assert!(asymmetric["warnings"][0].as_str().unwrap().contains(r#"{"over": 3, "under": 1}"#));
        let costs = predict(json!({"over": 3, "under": 1}));
        assert_eq!((levels(&costs, "predictions"), costs.get("warnings")), (json!(scale), None));
    }
    let stars = Server::shared().post("/predict", json!({"items": ["1"], "loss": "asymmetric"}));
    assert_eq!(stars.get("warnings"), None);
}

#[test]
fn a_list_gets_the_levels_of_predict_and_keeps_its_order() {
    let server = Server::shared();
    let ratings = json!({"1": 5, "2": 1});
    let plain = server.post("/recommend", json!({"ratings": ratings, "offset": 2}));
    assert_eq!(plain["items"][0].get("level"), None);
    let mut totals = Vec::new();
    for loss in [json!({"over": 9, "under": 1}), json!("absolute"), json!({"over": 1, "under": 9})] {
        let list = server.post("/recommend", json!({"ratings": ratings, "offset": 2, "loss": loss}));
        let predicted = server.post("/predict", json!({"ratings": ratings, "items": ids(&list), "loss": loss}));
        assert_eq!((ids(&list), levels(&list, "items")), (ids(&plain), levels(&predicted, "predictions")));
        assert_eq!(list["items"][0]["expected_loss"], predicted["predictions"][0]["expected_loss"]);
        totals.push(crate::support::numbers(&levels(&list, "items")).iter().sum::<f64>());
    }
    assert!(totals.is_sorted_by(|a, b| a < b), "{totals:?}");
}

#[test]
fn a_loss_that_cannot_be_used_is_refused() {
    let refused = |loss: Value| Server::shared().call("POST", "/recommend", json!({"loss": loss}));
    refused(json!({"over": 3})).assert_problem(422, "invalid_field", "under");
    refused(json!({"over": 3, "under": 1, "exact": 0})).assert_problem(422, "unknown_field", "exact");
    for (over, under) in [(-1.0, 2.0), (0.0, 0.0), (1e300, 1.0)] {
        refused(json!({"over": over, "under": under})).assert_problem(422, "invalid_field", "from 0 to");
    }
    refused(json!([[0]])).assert_problem(422, "invalid_field", "rows");
    let clicks = Server::on_file(r#"{"user": "ada", "history": ["a", "b"]}"#, &[]);
    clicks.call("POST", "/recommend", json!({"loss": "absolute"})).assert_problem(422, "no_order", "ratings");
}
