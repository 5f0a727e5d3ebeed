//! Real replicas on one database. checks/failures.py and checks/faults.py make that database misbehave.

use serde_json::json;

use crate::support::{Client, Folder, Server, eventually, generated, output, postgres, rankwise};

fn agree(replicas: [&Client; 2]) {
    let settled = |replica: &Client| {
        let stats = replica.get("/stats");
        (stats["model"]["pending_writes"] == 0).then(|| stats["model_version"].clone())
    };
    eventually("both served one current model", || {
        settled(replicas[0]).is_some_and(|version| settled(replicas[1]) == Some(version))
    });
    let answers = replicas.map(|replica| {
        let export = replica.call("GET", "/export", "").text;
        (replica.post("/recommend", json!({"user": "shared"})), replica.get("/probability?event=1%3E2%3E3"), export)
    });
    assert_eq!(answers[0], answers[1]);
}

#[test]
#[ignore = "needs the PostgreSQL server of .ci/postgres"]
fn replicas_agree_after_concurrent_writes_a_kill_and_a_database_restart() {
    let url = postgres("fresh-database");
    let start = || Server::start(&["--database", &url], &[("RANKWISE_REFIT_DELAY_SECONDS", "1")]);
    let (first, second) = std::thread::scope(|scope| {
        let other = scope.spawn(start);
        (start(), other.join().unwrap())
    });
    first.post("/import", generated(100, 60, 1500));
    first.put("/users/shared", json!({"ratings": {}}));
    std::thread::scope(|scope| {
        for (replica, items) in [(&first, 1..=20), (&second, 21..=40)] {
            scope.spawn(move || {
                items.for_each(|item| {
                    drop(replica.call("PATCH", "/users/shared", json!({"ratings": {item.to_string(): 4}})).json())
                })
            });
        }
    });
    agree([&first, &second]);
    assert_eq!(second.get("/users/shared")["ratings"].as_object().unwrap().len(), 40);

    let fits = || first.metric("fits_total") + second.metric("fits_total");
    let before = fits();
    second.put("/items/1", json!({"title": "One", "hidden": true}));
    eventually("the other saw the write", || first.get("/items/1")["hidden"] == true);
    agree([&first, &second]);
    assert_eq!(fits(), before + 1.0, "one replica fits, and the other loads its model");

    first.put("/users/last-words", json!({"ranking": "1 > 2"}));
    drop(first);
    assert_eq!(second.call("DELETE", "/users/last-words", "").status, 204);
    let first = start();
    agree([&first, &second]);

    let list = first.post("/recommend", json!({"user": "shared"}));
    postgres("crash");
    for replica in [&first, &second] {
        replica.call("PUT", "/users/lost", json!({"ranking": "1 > 2"})).assert_problem(
            503,
            "database_unavailable",
            "again",
        );
        assert_eq!(
            (replica.post("/recommend", json!({"user": "shared"})), replica.call("GET", "/readyz", "").status),
            (list.clone(), 200)
        );
    }
    postgres("resume");
    for (replica, path) in [(&first, "/users/back-1"), (&second, "/users/back-2")] {
        eventually("writes worked again", || replica.call("PUT", path, json!({"ranking": "2 > 1"})).status < 300);
    }
    eventually("the first saw the second's write", || first.call("GET", "/users/back-2", "").status == 200);
    agree([&first, &second]);
    assert_eq!(first.call("GET", "/users/lost", "").status, 404);
}

#[test]
fn replicas_that_load_a_saved_sample_answer_as_the_one_that_fitted() {
    let (folder, variables) =
        (Folder::new(), [("RANKWISE_MODEL_SAMPLED_USERS", "4"), ("RANKWISE_REFIT_DELAY_SECONDS", "3600")]);
    let database = ["--database", &folder.database()];
    output(&["import", &folder.write("data", &generated(12, 20, 120)), database[0], database[1]]);
    let light = Server::spawn(rankwise(&["serve", "--no-fit"]).args(database).envs(variables));
    eventually("it said what it waits for", || light.call("GET", "/readyz", "").text.contains("rankwise fit"));
    let (fitter, light) = (Server::start(&database, &variables), light.ready());
    light.post("/events", json!({"events": [{"user": "1", "item": "2", "rating": 1}, {"user": "new", "item": "3"}]}));
    light.call("DELETE", "/users/2", "");
    eventually("the fitter saw those", || fitter.get("/stats")["model"]["pending_writes"] == 2);
    fitter.post("/refit", "");
    eventually("both had one model", || light.get("/stats")["model_version"] == fitter.get("/stats")["model_version"]);
    let loader = Server::start(&database, &variables);
    assert_eq!([light.metric("fits_total"), loader.metric("fits_total")], [0.0, 0.0]);

    for user in (1..=12).map(|user| user.to_string()).chain(["new".into()]) {
        for (path, body) in [("/recommend", json!({"user": user})), ("/predict", json!({"user": user, "items": ["4"]}))]
        {
            let [first, rest @ ..] = [&fitter, &light, &loader].map(|server| server.call("POST", path, &body));
            assert!(
                first.status == if user == "2" { 404 } else { 200 }
                    && rest.iter().all(|other| other.text == first.text),
                "{first:?} {rest:?}"
            );
        }
    }
    let probability = "/probability?event=1%3E2";
    assert_eq!(
        (loader.get(probability), &light.get(probability)["probability"]),
        (fitter.get(probability), &fitter.get(probability)["probability"])
    );
    assert!(light.metric("primary_lookups_total") > 0.0 && loader.metric("primary_lookups_total") == 0.0);
    light.call("POST", "/refit", "").assert_problem(409, "does_not_fit", "rankwise fit");
}

#[test]
fn a_fit_past_its_budget_says_so_and_everybody_is_still_served() {
    let folder = Folder::new();
    let fit = |mib: u32| {
        let output =
            rankwise(&["fit", "--database", &folder.database(), "--memory-mib", &mib.to_string()]).output().unwrap();
        (output.status.success(), String::from_utf8(output.stderr).unwrap())
    };
    assert!(matches!(fit(0), (false, said) if said.contains("there is no database")));
    let robots: String = (0..40_000).map(|at| format!("robot-{},a,{}\n", at % 4, 1_000_000_000 + at)).collect();
    let log = format!("user,item,time\n{robots}recent,a,1700000000\nrecent,b,1700000001\n");
    output(&["import", &folder.write("log", &log), "--database", &folder.database()]);
    let (_, refusal) = fit(1);
    let least = refusal.split("needs about ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    assert!(matches!(fit(least), (true, said) if said.contains("left out of the fit")));

    let server = Server::start(&["--no-fit", "--database", &folder.database()], &[]);
    assert_eq!(server.metric("users") + server.metric("users_left_out"), 5.0);
    assert!(server.metric("users_left_out") >= 3.0);
    assert_eq!(server.post("/recommend", json!({"user": "robot-0"}))["items"][0]["item"], "b");
}

#[test]
fn a_server_with_room_for_everybody_does_not_take_a_model_that_a_budget_has_cut() {
    let folder = Folder::new();
    let database = folder.database();
    let robots: String = (0..40_000).map(|at| format!("robot-{},a,{}\n", at % 8, 1_000_000_000 + at)).collect();
    output(&[
        "import",
        &folder.write("log", &format!("user,item,time\n{robots}recent,b,1700000000\n")),
        "--database",
        &database,
    ]);
    let fit = |mib: &str| rankwise(&["fit", "--database", &database, "--memory-mib", mib]).output().unwrap().stderr;
    let refusal = String::from_utf8(fit("1")).unwrap();
    let least = refusal.split("needs about ").nth(1).unwrap().split(' ').next().unwrap();
    assert!(String::from_utf8(fit(least)).unwrap().contains("left out of the fit"));

    let alike = Server::start(&["--database", &database], &[("RANKWISE_REFIT_MEMORY_MIB", least)]);
    assert_eq!(alike.metric("fits_total"), 0.0);
    let full = Server::start(&["--database", &database], &[]);
    assert_eq!(["fits_total", "users", "users_left_out"].map(|name| full.metric(name)), [1.0, 9.0, 0.0]);
}

#[test]
fn replicas_of_two_versions_each_find_their_model() {
    let folder = Folder::new();
    let database = folder.database();
    output(&["import", &folder.write("data", &generated(12, 20, 120)), "--database", &database]);
    // Another seed changes the model's key, as another version does.
    let [old, new] = ["0", "1"].map(|seed| [("RANKWISE_MODEL_SEED", seed)]);
    let fit =
        |version| assert!(rankwise(&["fit", "--database", &database]).envs(version).output().unwrap().status.success());
    let start = |version: [(&str, &str); 1]| Server::start(&["--no-fit", "--database", &database], &version);
    fit(old);
    fit(new);
    start(old).call("DELETE", "/users/1", "");
    fit(old);
    for replica in [start(old), start(new)] {
        let statuses = ["1", "2"].map(|user| replica.call("POST", "/recommend", json!({"user": user})).status);
        assert_eq!(statuses, [404, 200]);
    }
}

#[test]
fn storing_an_item_again_or_hiding_it_causes_no_refit() {
    let server = Server::on_database("user,item,rating\nu,a,5\nu,b,1\n", &[("RANKWISE_REFIT_DELAY_SECONDS", "3600")]);
    server.put("/items/a", json!({"title": "Kettle"}));
    server.post("/refit", "");
    server.put("/items/a", json!({"title": "Kettle"}));
    server.call("PATCH", "/items/a", json!({"hidden": true})).json();
    assert_eq!(server.post("/recommend", "{}")["items"].as_array().unwrap().len(), 1);
    assert_eq!([server.metric("pending_writes"), server.metric("model_stale_seconds")], [0.0, 0.0]);
    server.put("/items/a", json!({"title": "Pot"}));
    assert_eq!(server.metric("pending_writes"), 1.0);
}

#[cfg(target_os = "linux")]
#[test]
fn a_fit_to_ordered_events_stays_within_its_budget() {
    let folder = Folder::new();
    let log = output(&["generate", "--users", "6000", "--items", "500", "--ratings", "27000", "--events"]);
    output(&["import", &folder.write("log", &log), "--database", &folder.database()]);
    let mut command = rankwise(&["fit", "--database", &folder.database(), "--memory-mib", "80"]);
    let mut fit = command.env("RANKWISE_THREADS", "2").stderr(std::process::Stdio::null()).spawn().unwrap();
    let mut peak_kib = 0;
    while fit.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", fit.id())).unwrap();
        if let Some(rest) = status.split("VmHWM:").nth(1) {
            peak_kib = rest.split_whitespace().next().unwrap().parse().unwrap();
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert!(fit.wait().unwrap().success());
    assert!((1..80 << 10).contains(&peak_kib), "{peak_kib} KiB");
}
