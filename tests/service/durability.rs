//! Kills, full disks, damaged caches and old files lose nothing.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{BINARY, Client, Folder, Server, eventually, generated, output, rankwise, sqlite_url};

fn users(client: &Client) -> BTreeMap<String, Value> {
    let export = client.call("GET", "/export", "").text;
    let lines = export.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    lines.filter_map(|line| Some((line["user"].as_str()?.to_owned(), line["ratings"].clone()))).collect()
}

/// Writes users until the server is gone, and returns those that it acknowledged.
fn write_until_killed(client: &Client, round: u64) -> Vec<(String, Value)> {
    let put = |at: u64| {
        let (id, ratings) = (format!("written-{round}-{at}"), json!({"1": at % 5, "2": round}));
        let reply = client.try_call("PUT", &format!("/users/{id}"), json!({"ratings": ratings})).ok()?;
        assert_eq!(reply.status, 201, "{reply:?}");
        Some((id, ratings))
    };
    (0..100_000).map_while(put).collect()
}

fn click(round: u64, at: u64) -> Value {
    json!({"events": [{"user": format!("clicker-{round}"), "item": "1", "id": at}]})
}

/// Sends events until the server is gone, and returns how many it acknowledged.
fn click_until_killed(client: &Client, round: u64) -> u64 {
    (0..100_000).map_while(|at| Some(client.try_call("POST", "/events", click(round, at)).ok()?.json())).count() as u64
}

#[test]
fn twenty_kills_during_writes_imports_and_refits_lose_nothing_that_was_acknowledged() {
    const IMPORTED: usize = 3000;
    let folder = Folder::new();
    output(&["import", &folder.write("start", &generated(10, 20, 100)), "--database", &folder.database()]);
    let start = || {
        Server::start(
            &["--database", &folder.database()],
            &[("RANKWISE_MODEL_SWEEPS", "3"), ("RANKWISE_MODEL_EXPOSURE_DIMS", "8")],
        )
    };
    let (mut server, mut acknowledged) = (start(), Vec::new());
    for round in 0..20 {
        let client = Client::clone(&server);
        let rows: String = (0..IMPORTED).map(|user| format!("imported-{user},1,{round}\n")).collect();
        let (imported, clicks) = std::thread::scope(|scope| {
            let clicker = scope.spawn(|| click_until_killed(&client, round));
            let writer = scope.spawn(|| write_until_killed(&client, round));
            eventually("writes began", || client.call("GET", &format!("/users/written-{round}-1"), "").status == 200);
            let job = scope.spawn(|| match round % 3 {
                1 => client
                    .try_call("POST", "/import", format!("user,item,rating\n{rows}"))
                    .is_ok_and(|reply| reply.status == 200),
                2 => (0..1000).all(|_| client.try_call("POST", "/refit", "").is_ok()),
                _ => false,
            });
            // Each round's kill lands at another point of the work.
            std::thread::sleep(Duration::from_millis(5 + round * 7));
            drop(server);
            acknowledged.extend(writer.join().unwrap());
            (job.join().unwrap() && round % 3 == 1, clicker.join().unwrap())
        });
        server = start();
        // The last of these may or may not have been stored.
        let retried = (0..=clicks).map(|at| server.post("/events", click(round, at))["stored"].as_u64().unwrap());
        assert!(
            retried.enumerate().all(|(at, stored)| stored == 0 || at as u64 == clicks),
            "round {round} lost an event"
        );
        let history = &server.get(&format!("/users/clicker-{round}"))["history"];
        assert_eq!(history.as_array().unwrap().len() as u64, clicks + 1, "round {round} doubled an event");
        let stored = users(&server);
        assert!(acknowledged.iter().all(|(id, ratings)| stored.get(id) == Some(ratings)), "round {round} lost a write");
        let of_this_import =
            stored.iter().filter(|(id, ratings)| id.starts_with("imported") && ratings["1"] == round).count();
        assert!(
            of_this_import == IMPORTED || of_this_import == 0 && !imported,
            "round {round} kept {of_this_import} users"
        );
    }
    assert!(acknowledged.len() >= 20);
}

/// Writes until the disk refuses, and checks with a fresh process that nothing acknowledged is lost.
fn fill_disk(server: Server, status: u16, code: &str, make_room: impl FnOnce() -> String) {
    let ratings: serde_json::Map<_, _> = (0..300).map(|item| (format!("item-{item}"), json!(3))).collect();
    let put = |user: usize| server.call("PUT", &format!("/users/{user}"), json!({"ratings": ratings}));
    let (written, refusal) = (0..5000).map(|user| (user, put(user))).find(|(_, reply)| reply.status != 201).unwrap();
    refusal.assert_problem(status, code, "disk");
    assert!(written > 0 && server.call("POST", "/recommend", json!({"user": "0"})).status == 200);
    drop(server);
    assert_eq!(users(&Server::start(&["--database", &make_room()], &[])).len(), written);
}

#[cfg(unix)]
#[test]
fn a_file_that_cannot_grow_gives_an_error_and_loses_nothing() {
    let folder = Folder::new();
    let limited = "trap '' XFSZ; ulimit -f 1000; exec \"$0\" serve --database \"$1\"";
    let server =
        Server::spawn(Command::new("/bin/sh").env_clear().args(["-c", limited, BINARY, &folder.database()])).ready();
    fill_disk(server, 503, "database_unavailable", || folder.database());
}

#[test]
#[ignore = "needs TEST_SMALL_DISK, an empty file system of about 2 MB"]
fn a_full_disk_gives_an_error_and_loses_nothing() {
    let disk = std::env::var("TEST_SMALL_DISK").expect("TEST_SMALL_DISK must name a folder");
    let (database, ballast) = (sqlite_url(&Path::new(&disk).join("test.db")), Path::new(&disk).join("ballast"));
    std::fs::write(&ballast, vec![1; 1 << 20]).unwrap();
    let server = Server::start(&["--database", &database], &[("RANKWISE_REFIT_DELAY_SECONDS", "3600")]);
    fill_disk(server, 507, "disk_full", || std::fs::remove_file(ballast).map(|()| database).unwrap());
}

#[test]
fn a_restart_uses_the_cached_model_unless_it_is_damaged_or_stale() {
    let folder = Folder::new();
    output(&["import", &folder.write("data", &generated(60, 30, 600)), "--database", &folder.database()]);
    let start = |variables: &[(&str, &str)]| {
        let server = Server::start(&["--database", &folder.database()], variables);
        (server.metric("fits_total"), server.post("/recommend", json!({"ratings": {"1": 5}})))
    };
    let (fits, answer) = start(&[]);
    assert_eq!((fits, start(&[])), (1.0, (0.0, answer.clone())));

    let mut cache = std::fs::read(folder.path("test.db.model")).unwrap();
    *cache.iter_mut().nth_back(500).unwrap() ^= 1;
    std::fs::write(folder.path("test.db.model"), cache).unwrap();
    assert_eq!(start(&[]), (1.0, answer.clone()));

    output(&["import", &folder.write("more", "user,item,rating\nnew,1,5\n"), "--database", &folder.database()]);
    assert_ne!(start(&[]).1["model_version"], answer["model_version"]);
    assert_eq!(start(&[("RANKWISE_MODEL_SEED", "1")]).0, 1.0);
}

#[test]
fn a_refit_that_fails_keeps_the_old_model_and_shows() {
    let folder = Folder::new();
    output(&["import", &folder.write("data", "user,item,rating\nu,a,5\nu,b,1\n"), "--database", &folder.database()]);
    let server = Server::start(&["--database", &folder.database()], &[("RANKWISE_REFIT_DELAY_SECONDS", "3600")]);
    let before = server.post("/recommend", "{}");
    let connection = rusqlite::Connection::open(folder.path("test.db")).unwrap();
    connection.execute_batch("UPDATE users SET body = 'broken'").unwrap();

    server.call("POST", "/refit", "").assert_problem(503, "refit_failed", "cannot be read");
    assert_eq!((server.post("/recommend", "{}"), server.metric("refit_failures_total")), (before, 1.0));
    assert!(server.get("/stats")["model"]["last_refit_error"].is_string());
    server.put("/users/u", json!({"ranking": "b > a"}));
    server.post("/refit", "");
    assert!(server.get("/stats")["model"]["last_refit_error"].is_null());
}

#[test]
fn a_database_of_each_format_opens_whole_and_its_export_reads_back_exactly() {
    let formats: [(&[u8], &str, _); 4] = [
        (include_bytes!("../fixtures/format-1.db"), include_str!("../fixtures/format-1.jsonl"), [3, 6, 0]),
        (include_bytes!("../fixtures/format-2.db"), include_str!("../fixtures/format-2.jsonl"), [5, 5, 10]),
        (include_bytes!("../fixtures/format-3.db"), include_str!("../fixtures/format-3.jsonl"), [6, 7, 10]),
        (include_bytes!("../fixtures/format-4.db"), include_str!("../fixtures/format-4.jsonl"), [7, 9, 15]),
    ];
    for (bytes, lines, totals) in formats {
        let folder = Folder::new();
        std::fs::write(folder.path("test.db"), bytes).unwrap();
        assert_eq!(output(&["export", "--database", &folder.database()]), lines);
        assert!(output(&["recommend", "--database", &folder.database()]).contains("007"));
        assert!(std::fs::read(folder.path("test.db")).unwrap() == bytes, "a command that only reads changes nothing");
        let server = Server::start(&["--database", &folder.database()], &[]);
        assert_eq!(server.call("GET", "/export", "").text, lines);
        assert_eq!(["users", "ratings", "events"].map(|count| server.get("/stats")[count].clone()), totals);
        assert_eq!(server.post("/recommend", json!({"user": "007"}))["personalised"], true);
    }
    for &(bytes, lines, _) in &formats[1..] {
        let folder = Folder::new();
        std::fs::write(folder.path("test.db"), bytes).unwrap();
        output(&["import", &folder.write("export", lines), "--database", &folder.database()]);
        assert_eq!(output(&["export", "--database", &folder.database()]), lines, "its events are known again");
    }
    for &(_, lines, _) in &formats[2..] {
        for copy in [Server::on_database(lines, &[]), Server::on_file(lines, &[])] {
            assert_eq!(copy.call("GET", "/export", "").text, lines);
        }
    }
}

#[cfg(unix)]
#[test]
fn a_read_only_copy_can_be_exported() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;

    let folder = Folder::new();
    std::fs::write(folder.path("test.db"), include_bytes!("../fixtures/format-2.db")).unwrap();
    let set_mode = |name, mode| std::fs::set_permissions(folder.path(name), PermissionsExt::from_mode(mode)).unwrap();
    let mut export = Command::new(BINARY);
    // Permissions do not bind root, and another user may not reach the binary where it is.
    if folder.path("test.db").metadata().unwrap().uid() == 0 {
        assert!(Command::new("cp").arg(BINARY).arg(folder.path("rankwise")).status().unwrap().success());
        export = Command::new(folder.path("rankwise"));
        export.uid(65534);
    }
    set_mode("test.db", 0o444);
    set_mode("", 0o555);
    let exported = export.env_clear().args(["export", "--database", &folder.database()]).output().unwrap();
    set_mode("", 0o755);
    assert_eq!(String::from_utf8_lossy(&exported.stdout), include_str!("../fixtures/format-2.jsonl"), "{exported:?}");
}

#[test]
fn deleted_users_leave_no_trace_in_the_file_its_log_or_the_model() {
    let folder = Folder::new();
    let server = Server::start(&["--database", &folder.database()], &[("RANKWISE_REFIT_DELAY_SECONDS", "3600")]);
    let id = |user: usize| {
        format!("{}-{}", user * 7919 % 1000, if user.is_multiple_of(10) { "forgotten" } else { "retained" })
    };
    for user in 0..200 {
        let history = json!([{"item": "a", "id": id(user)}]);
        server.put(&format!("/users/{}", id(user)), json!({"ratings": {"a": user % 5}, "history": history}));
    }
    server.post("/refit", "");
    (0..200)
        .step_by(10)
        .for_each(|user| assert_eq!(server.call("DELETE", &format!("/users/{}", id(user)), "").status, 204));
    server.post("/refit", "");
    let is_on_disk = |text: &str| {
        let mut files = std::fs::read_dir(folder.path("")).unwrap();
        files.any(|file| {
            String::from_utf8_lossy(&std::fs::read(file.unwrap().path()).unwrap_or_default()).contains(text)
        })
    };
    eventually("no file held them", || !is_on_disk("forgotten"));
    assert!(is_on_disk("retained"));
}

#[test]
fn events_go_on_beside_a_large_import_which_shows_whole_or_not_at_all() {
    const IMPORTED: u64 = 200_000;
    let folder = Folder::new();
    let rows: String =
        (0..IMPORTED).map(|at| format!("u{},i{},{}\n", at % 1000, at % 77, 1_700_000_000 + at)).collect();
    let log = folder.write("log", &format!("user,item,time\n{rows}"));
    let server = Server::start(&["--database", &folder.database()], &[("RANKWISE_REFIT_DELAY_SECONDS", "3600")]);
    let database = rusqlite::Connection::open(folder.path("test.db")).unwrap();
    let staged = || database.query_one("SELECT import_events FROM state", [], |row| row.get::<_, i64>(0)).unwrap();
    let mut clicks = 0;
    for is_killed in [true, false] {
        let mut command = rankwise(&["import", &log, "--database", &folder.database()]);
        let mut import = command.stdout(Stdio::null()).spawn().unwrap();
        let mut clicks_while_staged = 0;
        while import.try_wait().unwrap().is_none() {
            let was_staged = staged() > 0;
            server.post("/events", click(0, clicks));
            clicks += 1;
            if was_staged && staged() > 0 {
                clicks_while_staged += 1;
                if is_killed {
                    import.kill().unwrap();
                }
            }
            let imported = server.get("/stats")["events"].as_u64().unwrap() - clicks;
            assert!(imported == 0 || imported == IMPORTED && !is_killed, "{imported} events showed");
        }
        assert!(clicks_while_staged > 0 && import.wait().unwrap().success() != is_killed);
        assert_eq!(server.call("GET", "/users/u0", "").status, if is_killed { 404 } else { 200 });
    }
    let rows = database.query_one("SELECT count(*) FROM events", [], |row| row.get::<_, i64>(0)).unwrap();
    assert_eq!(rows as u64, IMPORTED + clicks);
}
