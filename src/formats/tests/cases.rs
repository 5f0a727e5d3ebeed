//! The invented files of tests/fixtures/cases, each of which was once refused or misread.

use serde_json::Value;

use super::layouts::hints;
use super::*;

/// Tie groups in any order within each.
fn sorted(groups: &Value) -> Vec<Vec<String>> {
    let mut groups: Vec<Vec<String>> = serde_json::from_value(groups.clone()).unwrap_or_default();
    groups.iter_mut().for_each(|group| group.sort());
    groups
}

fn has_person(dataset: &Dataset, wanted: &Value) -> bool {
    (0..).zip(dataset.users().iter()).any(|(user, id)| {
        let profile = dataset.profile(user);
        let own = serde_json::json!(profile);
        let history = profile.history.iter().map(|entry| entry.item.as_str());
        let mut orders = own["comparisons"].as_array().into_iter().flatten().chain([&own["ranking"]]);
        wanted.get("user").is_none_or(|user| user == id)
            && wanted.get("order").is_none_or(|order| orders.any(|own| sorted(own) == sorted(order)))
            && wanted.get("ratings").is_none_or(|ratings| *ratings == own["ratings"])
            && wanted.get("history").is_none_or(|items| *items == history.collect::<Value>())
    })
}

fn has_item(dataset: &Dataset, wanted: &Value) -> bool {
    let catalogue = dataset.catalogue();
    let item = serde_json::json!(catalogue.item(catalogue.index(wanted["item"].as_str().unwrap()).unwrap()));
    wanted.as_object().unwrap().iter().all(|(field, value)| field == "item" || item[field] == *value)
}

fn check(name: &str, case: &Value) {
    let path = |name: &str| fixture_path("../cases").join(name);
    let arguments: Vec<&str> = case["args"].as_array().unwrap().iter().map(|text| text.as_str().unwrap()).collect();
    let (items, flags) = match arguments[1..] {
        ["--items", items] => (Some(path(items)), String::new()),
        ref flags => (None, flags.join(" ")),
    };
    let load = |flags: &str| load(Some(&path(arguments[0])), items.as_deref(), &options(flags), &Silent);
    let said = |field: &str| case.get(field).and_then(Value::as_str);
    let (dataset, report) = match (load(&flags), said("or_error"), said("or_warning")) {
        (Err(error), Some(words), _) => {
            assert!(error.cause.contains(words), "{name}: {error}");
            let Some(hint) = hints(&error.cause).find(|hint| hint.contains(words)) else { return };
            load(hint).unwrap()
        }
        (Ok((_, report)), _, Some(flags)) => {
            assert_mentions(&report.warnings, flags);
            load(flags).unwrap()
        }
        (loaded, ..) => loaded.unwrap_or_else(|error| panic!("{name}: {error}")),
    };
    assert!(
        ["users", "person", "item", "warning"].iter().any(|field| case.get(field).is_some()),
        "{name} must be refused"
    );
    assert!(case.get("users").is_none_or(|users| users == report.users), "{name}\n{report}");
    assert!(case.get("person").is_none_or(|person| has_person(&dataset, person)), "{name}\n{report}");
    assert!(case.get("item").is_none_or(|item| has_item(&dataset, item)), "{name}\n{report}");
    said("warning").into_iter().for_each(|warning| assert_mentions(&report.warnings, warning));
}

#[test]
fn each_case_is_read_right_at_once_or_by_its_hint() {
    let cases: serde_json::Map<String, Value> = serde_json::from_str(&fixture("../cases/expected.json")).unwrap();
    assert_eq!(cases.len(), 38);
    cases.iter().for_each(|(name, case)| check(name, case));
}
