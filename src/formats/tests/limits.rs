use std::sync::Mutex;

use super::*;
use crate::formats::ErrorKind;
use crate::progress::{Cancelled, Progress};

#[track_caller]
fn assert_too_large(data: impl AsRef<[u8]>, max_ratings: Option<u64>, flags: &str, expected: &str) {
    let options = ReadOptions { max_ratings, skip_bad_rows: true, ..options(flags) };
    let error = load_bytes(Some(data.as_ref()), None, &options).map(|loaded| loaded.1).unwrap_err();
    assert!(error.kind == ErrorKind::TooLarge && error.to_string().contains(expected), "{error:?}");
}

#[test]
fn a_few_bytes_cannot_ask_for_much() {
    let election = |alternatives: u64, ballot: &str| format!("# NUMBER ALTERNATIVES: {alternatives}\n{ballot}\n");
    assert_too_large(election(2, "999999999999: 1,2"), None, "", "line 2: this passes the limit of 10000000 users");
    assert_too_large(election(2, "99999999999999999999999: 1,2"), None, "", "passes every limit");
    assert_too_large(election(99_999_999_999, "1: 1"), None, "", "1000000 alternatives");
    assert_too_large(election(1000, "9000000: 1"), None, "--unranked last", "ratings, with --unranked last");
    assert_too_large(election(2, "60: 1,2"), Some(100), "", "the limit of 100 ratings");
}

#[test]
fn lines_rows_and_nesting_are_bounded() {
    assert_too_large(format!("{ROWS}{}", "x".repeat(10 << 20)), None, "", "line 8: the line is longer than the limit");
    assert_refused(format!("user,item,rating\n{}", ",".repeat(300_000)), "", "250000 columns");
    assert_refused(format!("ann,{},5\n", "x".repeat(2000)), "", "at most 1024 bytes");
    for start in ["", "["] {
        assert_refused(format!("{start}{{\"ranking\": {}", "[".repeat(100_000)), "", "nests deeper than the limit");
    }
}

#[test]
fn an_upload_is_bounded_however_it_is_packed() {
    assert!(load_bytes(Some(ROWS.as_bytes()), None, &ReadOptions { max_ratings: Some(7), ..options("") }).is_ok());
    assert_too_large(ROWS, Some(6), "", "line 7: this passes the limit of 6 ratings");
    let padding = gzip("\n".repeat(2 << 20));
    assert_too_large(&padding, Some(100), "", "unpacks to more than the limit of 1 MiB");
    assert_too_large(zip(&[("a.csv", "\n".repeat(2 << 20).as_bytes())]), Some(100), "", "unpacks to more");
    let parquet = std::fs::read(fixture_path("../limits/large-page.parquet")).unwrap();
    assert_too_large(&parquet, Some(100), "", "unpacks to more than the limit of 1 MiB");
    assert_too_large("user,item\nann,a\nann,a\nann,a\n", Some(2), "", "the limit of 2 events");
    assert_too_large("user,winner,loser,count\nann,a,b,9999999999\n", None, "", "compared items");
    assert_too_large("2 1\n99999999999 1 2 0\n0\n", None, "", "users without an id");
    // A zip entry that states no size, over the gzip's deflate stream.
    assert_too_large([&b"PK\x03\x04"[..], &[0; 26], &padding[10..]].concat(), Some(100), "", "unpacks to more");
}

struct StopsAfter(u64, Mutex<Vec<(u64, u64)>>);

impl Progress for StopsAfter {
    fn report(&self, _: &str, done: u64, total: u64) -> Result<(), Cancelled> {
        self.1.lock().unwrap().push((done, total));
        if done > self.0 { Err(Cancelled) } else { Ok(()) }
    }
}

#[test]
fn a_long_load_reports_progress_and_can_be_cancelled() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let text = ROWS.repeat(30_000);
    for bytes in [gzip(&text), text.into_bytes()] {
        std::fs::write(&file, &bytes).unwrap();
        let progress = StopsAfter(bytes.len() as u64 / 2, Mutex::default());
        let error = load(Some(file.path()), None, &options("--skip-bad-rows"), &progress).unwrap_err();
        let reports = progress.1.into_inner().unwrap();
        assert_eq!((error.kind, reports[0].1), (ErrorKind::Cancelled, bytes.len() as u64));
        assert!(reports.len() > 1 && reports.is_sorted());
    }
}

#[test]
fn a_missing_file_is_not_bad_content() {
    let error = load(Some(Path::new("absent.csv")), None, &ReadOptions::default(), &Silent).unwrap_err();
    assert_eq!((error.kind, &*error.file), (ErrorKind::Io, "absent.csv"));
}
