//! Kinds of event: goals, refusals, undoing events and impressions.

use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::support::{Client, Folder, Server, assert_close, ids, output, postgres};

const START: usize = 1_700_000_000;
const DAY: usize = 86_400;

fn row(user: &str, item: &str, event: &str, time: usize) -> String {
    format!("{user},{item},{event},{}\n", START + time)
}

/// Six departments of eight items, g0i0 to g5i7. In 60 days each user bought four of one department.
fn shop() -> String {
    let mut text = String::from("user,item,event,time\n");
    for user in 0..300 {
        for step in 0..4 {
            let item = format!("g{}i{}", user % 6, (user / 6 + step * (1 + 2 * (user / 48 % 4))) % 8);
            text += &row(&format!("u{user}"), &item, "purchase", user * DAY / 5 + 600 * step);
        }
    }
    text
}

/// So many users, spread over the shop's days, each do these things with the item.
fn crowd(item: &str, users: usize, events: &[&str]) -> String {
    let mut text = String::new();
    for user in 0..users {
        for (step, event) in events.iter().enumerate() {
            text += &row(&format!("{item}{user}"), item, event, 60 * DAY * user / users + 30 * step);
        }
    }
    text
}

fn entry(client: &Client, item: &str, mut request: Value) -> Value {
    request["candidates"] = json!([item]);
    client.post("/recommend", request)["items"][0].clone()
}

fn chance(client: &Client, item: &str, request: Value) -> f64 {
    entry(client, item, request)["p_pick"].as_f64().unwrap_or(0.0)
}

fn history(events: &[(&str, &str)]) -> Value {
    events.iter().map(|(item, event)| json!({"item": item, "event": event})).collect()
}

#[test]
fn the_crowds_refusals_and_refunds_are_no_votes_and_make_no_item_new() {
    let crowds = [
        crowd("bait", 100, &["view", "dislike"]),
        crowd("good", 45, &["view", "like"]),
        crowd("faulty", 25, &["purchase", "refund"]),
        crowd("seen", 60, &["view"]),
        crowd("sold", 50, &["purchase"]),
    ];
    let server = Server::on_database(&(shop() + &crowds.concat()), &[]);
    server.post("/import?kind=items", "item,title\ng0i1,Red kettle\ng1i1,Plain\nbait,Red kettle\nfaulty,Red kettle\n");
    server.post("/refit", "");
    assert!(chance(&server, "good", json!({})) > 10.0 * chance(&server, "bait", json!({})));
    for item in ["bait", "faulty"] {
        let entry = entry(&server, item, json!({"history": ["g0i0"]}));
        assert!(entry["p_pick"].as_f64().unwrap() < 0.01 && entry["reason"] == "other", "{entry}");
    }

    assert_eq!(entry(&server, "sold", json!({"by": "preference"}))["reason"], "well liked");
    assert_eq!(entry(&server, "seen", json!({"by": "preference"}))["reason"], "other");

    let buying = json!({"goal": "Purchase"});
    assert!(chance(&server, "seen", json!({})) > chance(&server, "sold", json!({})));
    assert!(chance(&server, "sold", buying.clone()) > 5.0 * chance(&server, "seen", buying));
    let all = server.post("/recommend", json!({"goal": "like", "limit": 99, "history": history(&[("g0i0", "hide")])}));
    assert_close(
        all["items"].as_array().unwrap().iter().map(|entry| entry["p_pick"].as_f64().unwrap()).sum(),
        1.0,
        1e-4,
    );
    server.call("POST", "/recommend", json!({"goal": "wedding"})).assert_problem(422, "invalid_field", "wedding");
    server.call("POST", "/recommend", json!({"max_impressions": 0})).assert_problem(422, "invalid_field", "at least 1");
}

#[test]
fn a_persons_latest_verdict_stands() {
    let server = Server::on_file(&shop(), &[]);
    let after = |events: &[&str], item: &str| {
        let events: Vec<_> = events.iter().map(|&event| ("g0i0", event)).collect();
        chance(&server, item, json!({"history": history(&events), "include_ranked": true}))
    };
    assert!(after(&["dislike"], "g0i1") < 0.8 * after(&[], "g0i1"));
    assert_eq!(after(&["like", "dislike"], "g0i0"), 0.0);
    assert_eq!(after(&["dislike", "like"], "g0i1"), after(&["like"], "g0i1"));
    assert_eq!(after(&["purchase", "refund"], "g0i1"), after(&[], "g0i1"));
    assert_eq!(after(&["refund", "purchase"], "g0i1"), after(&["purchase"], "g0i1"));
}

#[test]
fn a_request_says_which_events_take_an_item_off_the_list() {
    let server = Server::on_file(&(shop() + &crowd("g0i7", 9, &["view"])), &[]);
    let shown = ("g0i3", "impression");
    let acted_on = [("g0i4", "impression"), ("g0i4", "impression"), ("g0i4", "view")];
    let events = [&[("g0i0", "view"), ("g0i1", "purchase"), ("g0i2", "dislike"), shown, shown][..], &acted_on].concat();
    let missing = |mut request: Value| {
        request["history"] = history(&events);
        request["limit"] = json!(99);
        let list = server.post("/recommend", request);
        (0..5).filter(|item| !ids(&list).contains(&format!("g0i{item}").as_str())).collect::<Vec<_>>()
    };
    assert_eq!(missing(json!({})), [0, 1, 2, 4]);
    assert_eq!(missing(json!({"goal": "purchase"})), [1, 2]);
    assert_eq!(missing(json!({"goal": "purchase", "include_ranked": true})), [2]);
    assert_eq!(missing(json!({"exclude_events": ["view"]})), [0, 2, 4]);
    assert_eq!(missing(json!({"exclude_events": [], "max_impressions": 2})), [2, 3]);
    assert_eq!(missing(json!({"exclude_events": [], "max_impressions": 3})), [2]);

    let returned = history(&[("g0i0", "purchase"), ("g0i0", "refund")]);
    assert!(chance(&server, "g0i0", json!({"history": returned, "exclude_events": ["purchase"]})) > 0.0);
    assert_eq!(chance(&server, "g0i0", json!({"history": returned, "exclude_events": ["refund"]})), 0.0);
    let nearest = server.post("/recommend", json!({"item": "g0i0", "limit": 1}));
    let shown = history(&[(ids(&nearest)[0], "impression")]);
    let others = server.post("/recommend", json!({"item": "g0i0", "limit": 3, "history": shown, "max_impressions": 1}));
    assert!(ids(&others).len() == 3 && !ids(&others).contains(&ids(&nearest)[0]), "{others}");
}

/// On each trip people view three items, put the last in the cart, and seven times in ten buy it.
static FUNNEL: LazyLock<String> = LazyLock::new(|| {
    let mut text = String::from("user,item,event,time\n");
    for user in 0..600 {
        for trip in 0..4 {
            let item = |step: usize| {
                format!("g{}i{}", user % 6, (user / 6 + (3 * trip + step) * [1, 5, 7, 11][user / 72 % 4]) % 12)
            };
            let mut events = vec![(item(0), "view"), (item(1), "view"), (item(2), "view"), (item(2), "add_to_cart")];
            events.extend(((user * 7 + trip * 3) % 10 < 7).then(|| (item(2), "purchase")));
            for (step, (item, event)) in events.iter().enumerate() {
                text += &row(&format!("u{user}"), item, event, 6000 * user + 3 * DAY * trip + 60 * step);
            }
        }
    }
    text
});

#[test]
fn what_is_in_the_cart_is_next_and_what_was_just_bought_is_not() {
    let server = Server::on_file(&FUNNEL, &[]);
    let mut events = vec![("g0i1", "view"), ("g0i2", "view"), ("g0i0", "view"), ("g0i0", "add_to_cart")];
    let timed = |events: &[(&str, &str)]| -> Value {
        let event = |(step, (item, event)): (usize, &(&str, &str))| json!({"item": item, "event": event, "time": START + 60 * DAY + 60 * step});
        events.iter().enumerate().map(event).collect()
    };
    assert!(chance(&server, "g0i0", json!({"history": timed(&events), "include_ranked": true})) > 0.5);
    let buying = chance(&server, "g0i0", json!({"history": timed(&events), "goal": "purchase"}));
    assert!(buying > 0.6, "{buying}");
    events.push(("g0i0", "purchase"));
    assert!(chance(&server, "g0i0", json!({"history": timed(&events), "include_ranked": true})) < 0.2);
}

#[test]
fn campaigns_take_a_goal_and_keep_those_who_were_only_shown_the_item() {
    let mut log = shop();
    for user in 0..3000 {
        log += &row(&format!("other{user}"), "g3i3", "purchase", user);
    }
    for user in 0..50 {
        log += &row(&format!("camper{user}"), "tent", "purchase", DAY * user);
        log += &row(&format!("camper{user}"), "stove", "purchase", DAY * user + 600);
    }
    for (user, event) in [("shown", "impression"), ("viewer", "view")] {
        log += &(row(user, "tent", "purchase", 50 * DAY) + &row(user, "stove", event, 50 * DAY + 9));
    }
    let server = Server::on_file(&log, &[]);
    let best = |mut request: Value, count: usize| {
        request["item"] = json!("stove");
        let users = server.post("/audience", request)["users"].as_array().unwrap().clone();
        let mut users: Vec<String> =
            users[..count].iter().map(|entry| entry["user"].as_str().unwrap().to_owned()).collect();
        users.sort();
        users
    };
    assert_eq!(best(json!({}), 1), ["shown"]);
    assert_eq!(best(json!({"goal": "purchase"}), 2), ["shown", "viewer"]);
    assert_eq!(best(json!({"goal": "purchase", "max_impressions": 1}), 1), ["viewer"]);

    let folder = Folder::new();
    let lists = output(&["recommend", "--data", &folder.write("log", &log), "--limit", "1", "--goal", "purchase"]);
    assert!(lists.contains(r#""viewer",1,"stove","#), "{}", &lists[lists.len() - 200..]);
}

fn impressions_push_nothing_out(database: &str) {
    let folder = Folder::new();
    let mut log = shop();
    for user in 0..5 {
        let user = format!("camper{user}");
        for (item, event) in [("tent", "purchase"), ("stove", "purchase"), ("g0i1", "dislike")] {
            log += &row(&user, item, event, 0);
        }
        // They are too many for one page of a scan, and the later spelling hides the earlier.
        for step in 0..5000 {
            log += &row(&user, "g3i3", if step < 4900 { "impression" } else { "ViewItemList" }, 60 + step);
        }
    }
    output(&["import", &folder.write("log", &log), "--database", database]);
    let settings = [("RANKWISE_EVENTS_PER_USER", "20"), ("RANKWISE_REFIT_DELAY_SECONDS", "3600")];
    let full = Server::start(&["--database", database], &settings);
    let light = Server::start(&["--no-fit", "--database", database], &settings);
    assert_eq!(ids(&full.get("/items/tent/similar?by=together")), ["stove"]);
    let mut events = vec![json!({"user": "camper0", "item": "g0i2", "event": "hide", "time": START + DAY})];
    events.extend(
        (1..99).map(|step| json!({"user": "camper0", "item": "g3i4", "event": "skip", "time": START + DAY + step})),
    );
    full.post("/events", json!({"events": events}));
    for (user, own) in [("camper0", &["tent", "g0i1", "g0i2"][..]), ("camper4", &["stove", "g0i1"])] {
        let request = json!({"user": user, "limit": 99, "max_impressions": 20});
        let list = full.post("/recommend", &request);
        assert_eq!(ids(&list).len(), if user == "camper0" { 45 } else { 46 });
        assert!(own.iter().all(|item| !ids(&list).contains(item)), "{list}");
        assert_eq!(light.post("/recommend", &request), list);
    }
}

#[test]
fn impressions_push_nothing_out_of_a_fit_or_a_request() {
    let folder = Folder::new();
    impressions_push_nothing_out(&folder.database());
}

#[test]
#[ignore = "needs the PostgreSQL server of .ci/postgres"]
fn impressions_push_nothing_out_on_postgres() {
    impressions_push_nothing_out(&postgres("fresh-database"));
}
