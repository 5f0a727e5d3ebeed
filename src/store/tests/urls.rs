use sqlx::postgres::PgSslMode;

use crate::store::Location;
use crate::store::postgres_url::PostgresUrl;

fn parse(rest: &str, variables: &[(&str, &str)]) -> Result<PostgresUrl, String> {
    let variable = |name: &str| variables.iter().find(|pair| pair.0 == name).map(|pair| pair.1.to_owned());
    PostgresUrl::parse(rest, variable).map_err(|error| error.to_string())
}

#[test]
fn a_parameter_that_cannot_be_honoured_is_refused_by_name() {
    for (query, named) in [
        ("ssl=true", "`ssl` is not supported as given; for TLS write sslmode=verify-full"),
        ("sslMode=verify-full", "`sslMode`"),
        ("sslmode=on", "verify-full"),
        ("channel_binding=require", "`channel_binding`"),
        ("schema=rw", "options=-csearch_path%3DNAME"),
        ("target_session_attrs=standby", "read_database"),
        ("host=a,b", "A:5432,B:5432"),
        ("sslrootcert=system&sslmode=require", "needs sslmode=verify-full"),
        ("sslmode=require&sslrootcert=/no/such/file", "names no file"),
        ("sslcrl=x", "`sslcrl`"),
        ("secret@host/db", "percent-encoded"),
    ] {
        let error = parse(&format!("//u:secret@h/db?{query}"), &[]).err().unwrap();
        assert!(error.contains(named) && !error.contains("secret"), "{query}: {error}");
    }
    assert!(parse("//h/db", &[("PGCHANNELBINDING", "require")]).err().unwrap().contains("PGCHANNELBINDING"));
    assert!(parse("//h/db", &[("PGSSLMODE", "verify_full")]).err().unwrap().contains("PGSSLMODE"));
}

#[test]
fn libpqs_forms_are_honoured() {
    let url = parse("//a+b%40c:p@one:1,[::1]:2/db?target_session_attrs=read-write&connect_timeout=3&keepalives=1", &[])
        .unwrap();
    let hosts: Vec<_> =
        url.hosts.iter().map(|host| (host.get_username(), host.get_port(), host.get_database())).collect();
    assert_eq!(hosts, [("a+b@c", 1, Some("db")), ("a+b@c", 2, Some("db"))]);
    assert!(
        url.needs_primary && url.connect_timeout.unwrap().as_secs() == 3 && url.warnings[0].contains("`keepalives`")
    );

    let socket = parse("//user@/db?host=/socket", &[]).unwrap().hosts.remove(0);
    assert_eq!((socket.get_username(), socket.get_socket().unwrap().to_str()), ("user", Some("/socket")));

    let authority = tempfile::NamedTempFile::new().unwrap();
    let path = authority.path().to_str().unwrap();
    let mode = |query: &str, variables| parse(&format!("//h/db?{query}"), variables).unwrap().hosts[0].get_ssl_mode();
    assert!(matches!(mode("sslmode=require", &[]), PgSslMode::Require));
    assert!(matches!(mode(&format!("sslmode=require&sslrootcert={path}"), &[]), PgSslMode::VerifyCa));
    assert!(matches!(mode("sslrootcert=system", &[]), PgSslMode::VerifyFull));
    let variables = [("PGSSLROOTCERT", path)];
    assert!(matches!(mode("sslmode=require", &variables), PgSslMode::VerifyCa));
}

#[test]
fn a_sqlite_url_has_its_usual_meaning_unless_a_file_has_that_very_name() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str| match Location::parse(&format!("sqlite://{}/{name}", folder.path().display())) {
        Ok(Location::Sqlite(file)) => {
            Ok((file.path.file_name().unwrap().to_str().unwrap().to_owned(), file.warnings.len()))
        }
        other => Err(other.err().unwrap().to_string()),
    };
    assert_eq!(file("a.db?mode=rwc"), Ok(("a.db".into(), 0)));
    assert_eq!(file("a%20b+c&100%.db"), Ok(("a b+c&100%.db".into(), 0)));
    assert!(file("a.db?journal=off").unwrap_err().contains("`journal`"));
    std::fs::write(folder.path().join("a.db?mode=rwc"), "").unwrap();
    assert_eq!(file("a.db?mode=rwc"), Ok(("a.db?mode=rwc".into(), 1)));
}
