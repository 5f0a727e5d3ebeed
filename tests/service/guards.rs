//! The key, CORS, overload, slow clients, logs and shutdown.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::json;

use crate::support::{Folder, KEY, Server, eventually, generated, rankwise};

const DATA: &str = "user,item,rating\nu,a,5\nu,b,1\n";
const GUARDED: [(&str, &str, &str); 8] = [
    ("GET", "/users/u", ""),
    ("PUT", "/users/u", r#"{"ratings": {"a": 1}}"#),
    ("PUT", "/items/a", "{}"),
    ("GET", "/export", ""),
    ("POST", "/import", DATA),
    ("POST", "/refit", ""),
    ("POST", "/recommend", r#"{"user": "u"}"#),
    ("GET", "/probability?event=a%3Eb&user=u", ""),
];

/// A request whose body has yet to come. The server has begun on it by the time that this returns.
fn half_a_request(server: &Server) -> TcpStream {
    let mut stream = TcpStream::connect(&server.address).unwrap();
    let head =
        "POST /recommend HTTP/1.1\r\nHost: x\r\nConnection: close\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n";
    stream.write_all(head.as_bytes()).unwrap();
    stream.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();
    stream
}

fn rest_of(mut stream: TcpStream, sending: &str) -> String {
    stream.write_all(sending.as_bytes()).unwrap();
    std::io::read_to_string(stream).unwrap()
}

#[test]
fn the_key_guards_writes_exports_and_stored_users() {
    let server = Server::on_database(DATA, &[KEY, ("RANKWISE_LOG_LEVEL", "trace")]);
    for (method, path, body) in GUARDED {
        server.call(method, path, body).assert_problem(401, "unauthorized", "Bearer");
        assert_eq!(server.with_header("authorization", "Bearer correct-hors").call(method, path, body).status, 401);
        assert_eq!(server.with_header("authorization", "Bearer correct-horse").call(method, path, body).status, 200);
    }
    assert_eq!(server.post("/recommend", json!({"ratings": {"a": 5}}))["personalised"], true);
    let browser =
        server.with_header("origin", "https://shop.example").with_header("access-control-request-method", "PUT");
    let preflight = browser.call("OPTIONS", "/users/u", "");
    assert_eq!((preflight.status, preflight.header("access-control-allow-origin")), (200, "*"));
    assert!(preflight.header("access-control-allow-headers").contains("authorization"));
    assert!(!server.log().contains("correct-hors"));
}

#[test]
fn with_no_key_only_this_machines_own_callers_are_trusted() {
    let folder = Folder::new();
    let open = Server::start(&["--database", &folder.database(), "--listen", "0.0.0.0:0"], &[]);
    let local = Server::on_database(DATA, &[("RANKWISE_CORS_ORIGINS", "https://shop.example")]);
    let [foreign, listed] =
        ["https://other.example", "https://shop.example"].map(|origin| local.with_header("origin", origin));
    for (method, path, body) in GUARDED {
        open.call(method, path, body).assert_problem(403, "forbidden", "RANKWISE_API_KEY");
        foreign.call(method, path, body).assert_problem(403, "forbidden", "cors.origins");
        assert_eq!(listed.call(method, path, body).status, 200);
    }
    let allowed = [foreign, listed]
        .map(|client| client.call("GET", "/stats", "").header("access-control-allow-origin").to_owned());
    assert_eq!(allowed, ["", "https://shop.example"]);
}

#[test]
fn overload_gets_503_while_the_probes_answer() {
    let server =
        Server::on_file(DATA, &[("RANKWISE_SERVER_IN_FLIGHT", "1"), ("RANKWISE_SERVER_CLIENT_SECONDS", "600")]);
    let held = half_a_request(&server);
    let refused = server.call("POST", "/recommend", "{}");
    refused.assert_problem(503, "overloaded", "again");
    assert_eq!(refused.header("retry-after"), "1");
    assert_eq!(["/healthz", "/readyz"].map(|path| server.call("GET", path, "").status), [200, 200]);
    assert!(rest_of(held, "{}").starts_with("HTTP/1.1 200"));
    assert_eq!(server.metric(r#"http_requests_total{route="/recommend",method="POST",status="503"}"#), 1.0);
}

#[test]
fn a_refusal_that_precedes_its_body_keeps_the_connection_or_says_that_it_closes() {
    let server = Server::on_file(DATA, &[KEY]);
    let head = |line: &str| format!("{line} HTTP/1.1\r\nHost: x\r\nContent-Length: 2\r\n\r\n");
    for (line, status) in [("PUT /users/u", " 401 "), ("POST /nowhere", " 404 "), ("POST /stats", " 405 ")] {
        let never_sent = rest_of(TcpStream::connect(&server.address).unwrap(), &head(line));
        assert!(never_sent.contains(status) && never_sent.contains("connection: close"), "{never_sent}");

        let mut late = TcpStream::connect(&server.address).unwrap();
        late.write_all(head(line).as_bytes()).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(30));
        let answers = rest_of(late, "{}GET /healthz HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n");
        assert!(answers.contains(status) && answers.contains("connection: close"), "{answers}");
    }
}

#[test]
fn slow_clients_time_out() {
    let server =
        Server::on_file(DATA, &[("RANKWISE_SERVER_CLIENT_SECONDS", "1"), ("RANKWISE_SERVER_IDLE_SECONDS", "100000")]);
    let slow_head = TcpStream::connect(&server.address).unwrap();
    slow_head.set_read_timeout(Some(std::time::Duration::from_secs(120))).unwrap();
    assert_eq!(rest_of(slow_head, "GET /healthz HT"), "");
    assert!(rest_of(half_a_request(&server), "{").contains("slow_client"));
}

#[test]
fn the_probes_answer_during_the_first_fit() {
    let folder = Folder::new();
    let file = folder.write("data", &generated(3000, 300, 60_000));
    let server = Server::spawn(rankwise(&["serve", "--data", &file]).env("RANKWISE_MODEL_SWEEPS", "1000"));
    eventually("the fit reported progress", || server.call("GET", "/readyz", "").text.contains("fitting the factors"));
    assert_eq!(server.get("/healthz")["status"], "ok");
    server.call("POST", "/recommend", "{}").assert_problem(503, "not_ready", "fitting the factors");
    assert!(!rankwise(&["healthcheck", "--listen", &server.address]).output().unwrap().status.success());
}

#[test]
fn a_log_line_has_the_request_id_and_the_route_but_no_user() {
    let server = Server::on_file(DATA, &[]);
    assert_eq!(
        server.with_header("x-request-id", "trace-1").call("GET", "/users/private", "").header("x-request-id"),
        "trace-1"
    );
    assert_eq!(server.with_header("x-request-id", "\"}").call("GET", "/stats", "").header("x-request-id").len(), 16);
    eventually("it was logged", || {
        server.log().contains(r#""request_id":"trace-1","method":"GET","route":"/users/{id}","status":404"#)
    });
    assert!(!server.log().contains("private"));
}

#[cfg(unix)]
#[test]
fn a_request_under_way_finishes_after_sigterm() {
    let mut server = Server::on_database(DATA, &[("RANKWISE_SERVER_CLIENT_SECONDS", "600")]);
    let held = half_a_request(&server);
    std::process::Command::new("sh").args(["-c", &format!("kill {}", server.process.id())]).status().unwrap();
    eventually("it stopped listening", || TcpStream::connect(&server.address).is_err());
    assert!(rest_of(held, "{}").starts_with("HTTP/1.1 200"));
    assert!(server.process.wait().unwrap().success());
}

/// Opens more connections than the soft limit allows, and counts those that the server then still answers on.
#[cfg(unix)]
fn connections_kept_under(ulimit: &str) -> usize {
    use crate::support::BINARY;

    let folder = Folder::new();
    let script = format!("ulimit {ulimit} 128 && exec \"$0\" serve --data \"$1\"");
    let mut command = std::process::Command::new("/bin/sh");
    command.args(["-c", &script, BINARY, &folder.write("data", DATA)]).env_clear();
    let server = Server::spawn(command.env("RANKWISE_SERVER_CLIENT_SECONDS", "600")).ready();
    let idle: Vec<TcpStream> = (0..140).map(|_| TcpStream::connect(&server.address).unwrap()).collect();
    let is_answered = |mut stream: &TcpStream| {
        stream.set_read_timeout(Some(std::time::Duration::from_secs(120))).unwrap();
        stream.write_all(b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n").is_ok() && stream.read_exact(&mut [0]).is_ok()
    };
    assert!(is_answered(&TcpStream::connect(&server.address).unwrap()));
    assert!(!server.log().contains("could not be accepted"), "{}", server.log());
    idle.iter().filter(|stream| is_answered(stream)).count()
}

#[cfg(unix)]
#[test]
fn idle_connections_never_use_up_the_open_files() {
    assert_eq!(connections_kept_under("-S -n"), 140);
    assert!((1..=64).contains(&connections_kept_under("-n")));
}
