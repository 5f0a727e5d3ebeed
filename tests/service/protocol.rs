//! What reaches the server before any route: hosts, raw URLs, encodings, media types and signals.

use std::io::Write;
use std::net::TcpStream;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::json;

use crate::support::{Server, eventually};

const DATA: &str = "a > \"b|c\" > d\nd > a\n";

/// Sends each piece in a write of its own, and returns all that comes back.
fn exchange<'a>(server: &Server, pieces: impl IntoIterator<Item = &'a [u8]>) -> String {
    let mut stream = TcpStream::connect(&server.address).unwrap();
    stream.set_nodelay(true).unwrap();
    pieces.into_iter().for_each(|piece| stream.write_all(piece).unwrap());
    std::io::read_to_string(stream).unwrap()
}

#[test]
fn a_raw_sign_means_its_encoding_in_long_split_and_pipelined_requests() {
    let server = Server::on_file(DATA, &[]);
    let expected = server.call("GET", "/probability?event=a%3E%22b%7Cc%22%3Ed", "").text;
    let get = |padding: usize| {
        format!("GET /probability?event=a>{}\"b|c\">d HTTP/1.1\r\nHost: localhost\r\n\r\n", "+".repeat(padding))
    };
    let body = json!({"event": "a>\"b|c\">d"}).to_string();
    let (post, length) = ("POST /probability HTTP/1.1\r\nHost: localhost\r\n", body.len());
    let requests = [
        get(8200),
        format!("{post}Content-Length: {length}\r\n\r\n{body}"),
        get(0),
        format!("{post}Transfer-Encoding: chunked\r\n\r\n{length:x}\r\n{body}\r\n0\r\n\r\n"),
        get(60_000),
        get(0).replace("Host", "Connection: close\r\nHost"),
    ];
    let all = requests.concat();
    for size in [all.len(), 1000, 7] {
        let answers = exchange(&server, all.as_bytes().chunks(size));
        assert_eq!(answers.matches(&expected).count(), requests.len(), "{answers}");
    }
}

#[test]
fn with_no_key_a_request_for_another_host_is_not_trusted() {
    let server = Server::on_database(DATA, &[("RANKWISE_SERVER_ALLOWED_HOSTS", "recs.example")]);
    let export = |host: &str| server.with_header("host", host).call("GET", "/export", "");
    for host in ["shop.example", "shop.example:8080", "localhost.shop.example", "127.0.0.1.shop.example", "a b"] {
        export(host).assert_problem(403, "forbidden", "server.allowed_hosts");
    }
    for host in ["localhost", "LOCALHOST.:80", "app.localhost", "127.0.0.2:1", "[::1]:8080", "Recs.example:443"] {
        assert_eq!(export(host).status, 200, "{host}");
    }
    let own_page = server.with_header("host", "recs.example").with_header("origin", "http://recs.example");
    assert_eq!(own_page.call("PUT", "/items/a", "{}").status, 200);
    assert_eq!(server.with_header("host", "shop.example").call("POST", "/recommend", "{}").status, 200);

    let keyed = Server::on_file(DATA, &[("RANKWISE_API_KEY", "k")]);
    let caller = keyed.with_header("host", "shop.example").with_header("authorization", "Bearer k");
    assert_eq!(caller.call("GET", "/export", "").status, 200);
}

#[test]
fn two_hosts_are_refused() {
    let server = Server::on_file(DATA, &[]);
    for path in ["/stats", "/healthz", "/nowhere"] {
        let request = format!("GET {path} HTTP/1.1\r\nHost: localhost\r\nHost: b\r\nConnection: close\r\n\r\n");
        let answer = exchange(&server, [request.as_bytes()]);
        assert!(answer.starts_with("HTTP/1.1 400") && answer.contains("malformed_request"), "{answer}");
    }
}

#[test]
fn a_write_whose_condition_fails_changes_nothing() {
    let server = Server::on_database("user,item,rating\nu,a,5\nu,b,1\n", &[]);
    let tagged = server.with_header("if-match", "\"v1\"");
    let if_present = server.with_header("if-match", "*");
    let if_absent = server.with_header("if-none-match", "*");
    for (path, body) in [("/users/u", r#"{"ratings": {"a": 1}}"#), ("/items/a", r#"{"title": "A"}"#)] {
        let before = server.get(path);
        for method in ["GET", "PUT", "PATCH", "DELETE"] {
            tagged.call(method, path, body).assert_problem(412, "precondition_failed", "If-Match");
        }
        if_absent.call("DELETE", path, "").assert_problem(412, "precondition_failed", "If-None-Match");
        assert_eq!(server.get(path), before);

        let missing = format!("{path}-missing");
        if_present.call("PUT", &missing, body).assert_problem(412, "precondition_failed", "If-Match");
        assert_eq!(server.call("GET", &missing, "").status, 404);
        assert_eq!(["PUT", "DELETE"].map(|method| if_present.call(method, path, body).status), [200, 204]);
    }
}

#[test]
fn a_large_body_means_the_same_however_it_is_sent() {
    let server = Server::on_file(DATA, &[]);
    let request = r#"{"ranking": "a > d"}"#;
    let expected = server.call("POST", "/recommend", request).text;
    let plain = (" ".repeat(300_000) + request).into_bytes();
    let gzipped = |level| {
        let mut encoder = GzEncoder::new(Vec::new(), level);
        encoder.write_all(&plain).unwrap();
        encoder.finish().unwrap()
    };
    for body in [gzipped(Compression::fast()), gzipped(Compression::none()), plain.clone()] {
        let head = "POST /recommend HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n";
        let sized = format!("{head}Content-Length: {}\r\n\r\n", body.len());
        assert!(exchange(&server, [sized.as_bytes(), &body]).ends_with(&expected));
        let chunked = format!("{head}Transfer-Encoding: chunked\r\n\r\n{:x}\r\n", body.len());
        assert!(exchange(&server, [chunked.as_bytes(), &body, b"\r\n0\r\n\r\n"]).ends_with(&expected));
    }
}

#[test]
fn a_json_body_may_be_gzipped_within_the_size_limit() {
    let server = Server::on_file(DATA, &[("RANKWISE_LIMITS_BODY_BYTES", "1000")]);
    let post = |encoding: &str, body: &[u8]| {
        let head = format!(
            "POST /recommend HTTP/1.1\r\nConnection: close\r\nContent-Encoding: {encoding}\r\nContent-Length: {}\r\n\r\n",
            body.len()
        );
        exchange(&server, [head.as_bytes(), body])
    };
    let request = r#"{"ranking": "a > d"}"#;
    let gzipped = |length: usize| {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        write!(encoder, "{request:length$}").unwrap();
        encoder.finish().unwrap()
    };
    let expected = server.call("POST", "/recommend", request).text;
    assert!(post("gzip", &gzipped(1000)).ends_with(&expected));
    assert!(post("utf-8", request.as_bytes()).ends_with(&expected));
    for (answer, status, code) in [
        (post("gzip", &gzipped(1001)), "413", "body_too_large"),
        (post("gzip", &gzipped(1000)[..20]), "400", "broken_body"),
        (post("zstd", &[0x28, 0xb5, 0x2f, 0xfd]), "415", "unsupported_encoding"),
    ] {
        assert!(answer.starts_with(&format!("HTTP/1.1 {status}")) && answer.contains(code), "{answer}");
    }
}

#[test]
fn csv_has_paths_of_its_own_and_rare_text_comes_as_plain_text() {
    let server = Server::shared();
    for (path, query) in [("/pairwise", "top=3"), ("/items/1/similar", "limit=2")] {
        let twin = server.call("GET", &format!("{path}.csv?{query}"), "");
        assert_eq!((twin.status, twin.header("content-type")), (200, "text/csv; charset=utf-8"));
        assert_eq!(twin.text, server.call("GET", &format!("{path}?{query}&format=csv"), "").text);
    }
    server.call("GET", "/items/1.csv", "").assert_problem(404, "unknown_item", "1.csv");
    let plain = server.with_header("accept", "text/plain");
    let types =
        ["/export", "/metrics", "/stats"].map(|path| plain.call("GET", path, "").header("content-type").to_owned());
    assert_eq!(types, ["text/plain; charset=utf-8", "text/plain; charset=utf-8", "application/json"]);
    let spec = server.call("GET", "/openapi.yaml", "").text;
    assert!(spec.contains("/pairwise.csv:") && spec.contains("name: skip_bad_rows"));
}

#[test]
fn a_browser_may_send_conditions_and_gzip_and_read_the_model_version() {
    let server = Server::on_file(DATA, &[]);
    let page = server.with_header("origin", "https://shop.example").with_header("access-control-request-method", "PUT");
    let preflight = page.call("OPTIONS", "/items/a", "");
    let allowed = preflight.header("access-control-allow-headers");
    assert!(allowed.contains("if-none-match") && allowed.contains("content-encoding"), "{allowed}");
    let answer = server.with_header("origin", "https://shop.example").call("GET", "/pairwise.csv", "");
    assert!(answer.header("access-control-expose-headers").contains("x-model-version"));
}

#[cfg(unix)]
#[test]
fn after_sigterm_readiness_fails_while_requests_are_still_taken() {
    let start = |seconds: &str| Server::on_file(DATA, &[("RANKWISE_SERVER_DRAIN_SECONDS", seconds)]);
    let signal = |server: &Server, name: &str| {
        let kill = format!("kill -{name} {}", server.process.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    };
    let stop = |mut server: Server, name: &str| {
        signal(&server, name);
        eventually("it stopped", || server.process.try_wait().unwrap().is_some());
        assert!(server.process.wait().unwrap().success());
    };
    let server = start("3600");
    signal(&server, "TERM");
    eventually("readiness failed", || server.call("GET", "/readyz", "").status != 200);
    server.call("GET", "/readyz", "").assert_problem(503, "shutting_down", "stopping");
    let served = server.call("POST", "/recommend", "{}");
    assert_eq!((served.status, served.header("connection")), (200, "close"));
    assert_eq!(server.get("/healthz")["status"], "ok");
    stop(server, "TERM");
    stop(start("3600"), "INT");
    stop(start("0.1"), "TERM");
}
