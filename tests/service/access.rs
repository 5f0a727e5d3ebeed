//! What a caller without the key can reach.

use crate::support::{Folder, KEY, Server, eventually, output};

const DATA: &str = "user,item,rating\nu,a,5\nu,b,1\n";
const PROBES: [&str; 2] = ["GET /healthz", "GET /readyz"];
/// Written out apart from the server's own list, so that opening a route takes two deliberate changes.
const PUBLIC_READS: &str = "POST /recommend, POST /predict, POST /augment, POST /probability, GET /probability, \
    GET /kernel, GET /items, GET /items/{id}, GET /items/{id}/similar, GET /pairwise, GET /leaderboard, GET /rules, \
    GET /graph, GET /map, GET /stats, GET /metrics";

struct Operation {
    method: String,
    route: String,
    /// The lines under `security`.
    security: Vec<String>,
}

fn operations(spec: &str) -> Vec<Operation> {
    let paths = spec.lines().skip_while(|&line| line != "paths:").take_while(|&line| line != "components:");
    let mut operations = Vec::new();
    let mut route = "";
    let mut section = "";
    for line in paths {
        let text = line.trim_start();
        match (line.len() - text.len(), text.strip_suffix(':')) {
            (2, Some(name)) => route = name,
            (4, Some(name)) => {
                operations.push(Operation { method: name.to_uppercase(), route: route.into(), security: Vec::new() });
            }
            (6, _) if !text.starts_with('-') => section = text,
            (6, _) if section == "security:" => operations.last_mut().unwrap().security.push(text.into()),
            _ => {}
        }
    }
    operations
}

#[test]
fn every_operation_needs_the_key_unless_it_is_listed() {
    for public_reads in [true, false] {
        let server = Server::on_database(DATA, &[KEY, ("RANKWISE_PUBLIC_READS", &public_reads.to_string())]);
        let spec = server.call("GET", "/openapi.yaml", "").text;
        assert!(spec.contains("\nservers:\n- url: .\n"));
        let operations = operations(&spec);
        assert_eq!(operations.len(), spec.matches("operationId:").count());
        for Operation { method, route, security } in operations {
            let name = format!("{method} {}", route.trim_end_matches(".csv"));
            let is_probe = PROBES.contains(&&*name);
            let is_read = PUBLIC_READS.split(", ").any(|listed| listed == name);
            let declared = if is_probe || is_read { &["- {}", "- key: []"][..] } else { &["- key: []"] };
            assert_eq!(security, declared, "{name}");

            let path = route.replace("{id}", "none");
            let is_open = is_probe || is_read && public_reads;
            assert_eq!(server.call(&method, &path, "{}").status != 401, is_open, "{name}");
            if method == "GET" {
                assert_eq!(server.call("HEAD", &path, "").status != 401, is_open, "HEAD {route}");
            }
            assert!(![401, 403, 500].contains(&server.with_key().call(&method, &path, "{}").status), "{name}");
        }
        for page in ["/", "/assets/main.js", "/docs", "/docs/swagger-initializer.js"] {
            assert_eq!(server.call("GET", page, "").status, 200, "{page}");
        }
    }
}

#[test]
fn the_databases_error_is_shown_only_with_the_key() {
    let folder = Folder::new();
    output(&["import", &folder.write("data", DATA), "--database", &folder.database()]);
    let server = Server::start(&["--database", &folder.database()], &[KEY]);
    for name in ["test.db", "test.db-wal", "test.db-shm"] {
        let mut file = std::fs::File::options().write(true).open(folder.path(name)).unwrap();
        std::io::Write::write_all(&mut file, &[b'x'; 4096]).unwrap();
    }
    eventually("the database failed", || server.get("/stats")["model"]["database_error"].is_string());
    assert!(server.with_key().get("/stats")["model"]["database_error"].as_str().unwrap().contains("database"));
    assert_eq!(server.get("/stats")["model"]["database_error"], "send the API key to see why");
}
