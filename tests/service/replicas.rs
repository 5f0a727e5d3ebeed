//! Two real replicas on one PostgreSQL server, which .ci/postgres provides.

use std::process::Command;

use serde_json::json;

use crate::support::{Client, Server, eventually, generated};

fn postgres(action: &str) -> String {
    let output = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.ci/postgres")).arg(action).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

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
    second.put("/items/1", json!({"hidden": true}));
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
