//! The commands other than `serve`, and how any command fails.

use crate::support::{Folder, Server, output, rankwise};

fn failure(arguments: &[&str]) -> String {
    let output = rankwise(arguments).env("RANKWISE_LISTEN", "127.0.0.1:0").output().unwrap();
    assert_eq!(output.status.code(), Some(1), "{arguments:?}");
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

#[test]
fn import_reports_and_export_reads_back() {
    let (folder, other) = (Folder::new(), Folder::new());
    let (data, items) =
        (folder.write("a.csv", "user,item,rating\nu,a,5\nv,a,\n"), folder.write("b.csv", "item,title\na,First\n"));
    assert!(output(&["import", &data, "--dry-run", "--database", &folder.database()]).contains("1 missing rating"));
    assert!(failure(&["export", "--database", &folder.database()]).contains("there is no database"));

    output(&["import", &data, "--items", &items, "--database", &folder.database()]);
    let export = output(&["export", "--database", &folder.database()]);
    assert!(export.contains(r#"{"item":"a","title":"First","tags":[],"hidden":false}"#), "{export}");
    assert!(export.contains(r#"{"user":"u","ratings":{"a":5}}"#), "{export}");
    output(&["import", &other.write("export", &export), "--database", &other.database()]);
    assert_eq!(output(&["export", "--database", &other.database()]), export);
}

#[test]
fn healthcheck_follows_the_server() {
    let server = Server::on_database("", &[]);
    let address = server.address.clone();
    output(&["healthcheck", "--listen", &address]);
    assert!(failure(&["serve", "--demo", "--listen", &address]).contains("--listen"));
}

#[test]
fn a_failure_names_its_cause_and_no_password() {
    let folder = Folder::new();
    assert!(
        failure(&["serve", "--data", &folder.write("bad.csv", "user,item,rating\nu,a,5\nu,b,x\n")]).contains("line 3")
    );
    assert!(failure(&["serve", "--config", &folder.write("bad.toml", "lisen = 1")]).contains("lisen"));
    let text = folder.write("text.db", &"not a database".repeat(99));
    assert!(failure(&["serve", "--database", &format!("sqlite://{text}")]).contains("not a database"));
    let no_socket = format!("postgres://u:hunter2@localhost/x?host={}&pasword=hunter2", folder.path("").display());
    for url in [&*no_socket, "postgres://u:hunter2@localhost:port/x", "mysql://u:hunter2@localhost/x"] {
        let text = failure(&["serve", "--database", url]);
        assert!(text.contains("database") && !text.contains("hunter2"), "{text}");
    }
}
